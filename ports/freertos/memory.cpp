// Where the heap's memory comes from, as with heap_4.c.
#include "ports/freertos/memory.hpp"

#include <array>
#include <cstdint>

#include "runtime/api/console.hpp"
#include "runtime/api/library.hpp"
#include "runtime/api/regions.hpp"

#if defined(configTOTAL_HEAP_SIZE)
// NOLINTBEGIN(modernize-avoid-c-arrays,readability-identifier-naming): the kernel's name and type.
#if configAPPLICATION_ALLOCATED_HEAP == 1
extern "C" std::uint8_t ucHeap[configTOTAL_HEAP_SIZE];
#else
alignas(portBYTE_ALIGNMENT) static std::uint8_t ucHeap[configTOTAL_HEAP_SIZE];
#endif
// NOLINTEND(modernize-avoid-c-arrays,readability-identifier-naming)
#endif

namespace heapvet::freertos {

void add_memory(Range memory, const char* source) {
  static constexpr std::array<std::uint32_t, 3> caps{MALLOC_CAP_DEFAULT | MALLOC_CAP_INTERNAL |
                                                     MALLOC_CAP_8BIT | MALLOC_CAP_32BIT |
                                                     MALLOC_CAP_DMA};
  // add_region would take a region inside another for a block that the program has allocated.
  bool overlaps = false;
  for (const LibraryPool* pool = nullptr;
       (pool = the_heap.state().next_pool(pool, 0)) != nullptr;) {
    if (pool->memory.start == memory.start && pool->memory.end == memory.end) {
      return;
    }
    overlaps = overlaps || pool->memory.contains(memory.start);
  }
  const esp_err_t result = overlaps ? ESP_FAIL : add_region(memory, caps.data(), "RAM");
  if (result == ESP_OK) {
    return;
  }
  const char* cause = "it is not a range of addresses";
  if (result == ESP_FAIL) {
    cause = "it overlaps another region";
  } else if (result == ESP_ERR_INVALID_SIZE) {
    cause = memory.size() > LibraryConfig::max_region_bytes ? "too large" : "too small";
  }
  Printer message{Channel::error};
  message.print("%s: %zu bytes at %p cannot be a heap: %s", source, memory.size(),
                pointer_to(memory.start), cause);
  Platform::abort(message.take_line());
}

[[gnu::weak]] void add_static_memory() {
#if defined(configTOTAL_HEAP_SIZE)
  add_memory({address_of(ucHeap), address_of(ucHeap) + sizeof ucHeap}, "configTOTAL_HEAP_SIZE");
#endif
}

void set_up() {
  // Adding memory calls the API, which comes back here. Other tasks wait at the lock.
  const Locked locked;
  if (!is_prepared.load(std::memory_order_relaxed)) {
    is_prepared.store(true, std::memory_order_relaxed);
    Platform::set_up_machine();
    add_static_memory();
  }
}

}  // namespace heapvet::freertos
