// The memory map: the one region that the linker script leaves for a heap. This is alone in its
// object file, so that a firmware's own map takes its place. It does not include the header that
// declares the map, which is const there: a link cannot compute the region's size.
#include <array>
#include <cstddef>
#include <cstdint>

#include "esp_heap_caps.h"
#include "runtime/api/platform.hpp"

// NOLINTBEGIN(readability-*): linker scripts chose these names.
extern "C" {
// picolibc
[[gnu::weak]] extern char __heap_start, __heap_end;
// Many RISC-V boards
[[gnu::weak]] extern char _heap_start, _heap_end;
// CMSIS
[[gnu::weak]] extern char __end__, __HeapLimit;
// STM32Cube
[[gnu::weak]] extern char _end, _estack, _Min_Stack_Size;
}
// NOLINTEND(readability-*)

namespace heapvet::bare_metal {

/// As soc_memory_type_desc_t and soc_memory_region_t.
struct MemoryType {
  const char* name;
  std::array<std::uint32_t, 3> caps;
};
struct MemoryRegion {
  Address start;
  std::size_t size;
  std::size_t type;
  Address iram_address;
  bool startup_stack;
};

#if defined(CONFIG_HEAPVET_LINKER_HEAP)
constexpr std::size_t region_count = 1;
#else
constexpr std::size_t region_count = 0;
#endif

extern "C" {
extern const MemoryType soc_memory_types{"RAM",
                                         {MALLOC_CAP_DEFAULT | MALLOC_CAP_INTERNAL |
                                          MALLOC_CAP_8BIT | MALLOC_CAP_32BIT | MALLOC_CAP_DMA}};
extern const std::size_t soc_memory_type_count = 1;
constinit MemoryRegion soc_memory_regions{};
extern const std::size_t soc_memory_region_count = region_count;
}

static Range linker_heap() {
  const Address stack_limit = address_of(&_estack) - address_of(&_Min_Stack_Size);
  for (const Range memory :
       {Range{address_of(&__heap_start), address_of(&__heap_end)},
        Range{address_of(&_heap_start), address_of(&_heap_end)},
        Range{address_of(&__end__), address_of(&__HeapLimit)},
        Range{address_of(&_end), &_Min_Stack_Size != nullptr ? stack_limit : 0}}) {
    if (memory.start != 0 && memory.end > memory.start) {
      return memory;
    }
  }
  Platform::abort("heapvet: no heap: define __heap_start and __heap_end in the linker script");
}

/// Called at the start, if this file is linked.
extern "C" void heapvet_find_linker_heap() {
  if constexpr (region_count != 0) {
    const Range memory = linker_heap();
    soc_memory_regions.start = memory.start;
    soc_memory_regions.size = memory.size();
  }
}

}  // namespace heapvet::bare_metal
