// Memory that the program adds.
#include "runtime/api/regions.hpp"
#include "esp_heap_caps_init.h"
#include "runtime/api/library.hpp"

namespace heapvet {

LibraryPool* pool_around(Address address) {
  for (LibraryPool& pool : PoolsWith{0}) {
    if (pool.memory.contains(address)) {
      return &pool;
    }
  }
  return nullptr;
}

template <class State>
static void limit_quarantine(State& state) {
  if constexpr (options::quarantine_blocks != 0) {
    const Locked locked;
    state.quarantine.set_limit(options::quarantine_bytes);
  }
}

LibraryPool* add_pool(Range memory, const CapsByPriority& caps, PoolLabel label) {
  limit_quarantine(the_heap.state());
  if constexpr (options::checks_accesses) {
    memory = make_shadow(memory);
  }
  LibraryPool* pool = the_heap.add_region(memory, caps, 0, label);
  if constexpr (options::checks_accesses) {
    if (pool != nullptr) {
      enlist_shadow(memory);
    }
  }
  return pool;
}

esp_err_t add_region(Range memory, const std::uint32_t* caps, const char* name) {
  if (caps == nullptr || memory.start == 0 || memory.end <= memory.start) {
    return ESP_ERR_INVALID_ARG;
  }
  for (const LibraryPool& pool : PoolsWith{0}) {
    const Range other = pool.memory;
    const bool is_apart = memory.end <= other.start || memory.start >= other.end;
    const bool is_inside = memory.start > other.start && memory.end <= other.end;
    if (!is_apart && !is_inside) {
      return ESP_FAIL;
    }
  }
  const PoolSource source =
      Platform::current_task() != 0 ? PoolSource::added_late : PoolSource::added;
  return add_pool(memory, {caps[0], caps[1], caps[2]}, {name, source}) != nullptr
             ? ESP_OK
             : ESP_ERR_INVALID_SIZE;
}

}  // namespace heapvet

esp_err_t heap_caps_add_region_with_caps(const uint32_t caps[], intptr_t start, intptr_t end) {
  using heapvet::Address;
  const bool is_external =
      caps != nullptr && ((caps[0] | caps[1] | caps[2]) & MALLOC_CAP_SPIRAM) != 0;
  return heapvet::add_region({static_cast<Address>(start), static_cast<Address>(end)}, caps,
                             is_external ? "SPIRAM" : "RAM");
}
