// Heaps from the chip's memory map, for the ports that have one.
#include <span>

#include "esp_heap_caps_init.h"
#include "runtime/api/library.hpp"
#include "runtime/api/regions.hpp"

using namespace heapvet;

namespace {

Range memory_of(const soc_memory_region_t& region) {
  const Address start = static_cast<Address>(region.start) + Platform::memory_offset();
  return {start, start + region.size};
}

/// Neighbours of one type form one heap.
[[gnu::cold]] void add_boot_heaps(bool are_startup_stacks) {
  auto* regions = static_cast<soc_memory_region_t*>(
      __builtin_alloca(soc_get_available_memory_region_max_count() * sizeof(soc_memory_region_t)));
  const std::size_t count = soc_get_available_memory_regions(regions);
  for (std::size_t next = 0; next != count;) {
    const soc_memory_region_t& first = regions[next++];
    Range memory = memory_of(first);
    while (next != count && memory_of(regions[next]).start == memory.end &&
           regions[next].type == first.type && regions[next].startup_stack == first.startup_stack) {
      memory.end = memory_of(regions[next++]).end;
    }
    const soc_memory_type_desc_t& type = soc_memory_types[first.type];
    if (!are_startup_stacks) {
      Platform::on_boot_heap(memory, type.name);
    }
    if (first.startup_stack == are_startup_stacks) {
      add_pool(memory, {type.caps[0], type.caps[1], type.caps[2]}, {type.name, PoolSource::boot});
    }
  }
}

bool is_first_call(bool& was_called) {
  Platform::prepare();
  const Locked locked;
  const bool is_first = !was_called;
  was_called = true;
  return is_first;
}

}  // namespace

void heap_caps_init() {
  static constinit bool was_called = false;
  if (is_first_call(was_called)) {
    add_boot_heaps(false);
  }
}

void heap_caps_enable_nonos_stack_heaps() {
  static constinit bool was_called = false;
  if (is_first_call(was_called)) {
    add_boot_heaps(true);
  }
}

esp_err_t heap_caps_add_region(intptr_t start, intptr_t end) {
  if (start == 0) {
    return ESP_ERR_INVALID_ARG;
  }
  Platform::prepare();
  const Range memory{static_cast<Address>(start), static_cast<Address>(end)};
  for (const soc_memory_region_t& region : std::span{soc_memory_regions, soc_memory_region_count}) {
    if (memory_of(region).contains(memory.start)) {
      const soc_memory_type_desc_t& type = soc_memory_types[region.type];
      return add_region(memory, type.caps, type.name);
    }
  }
  return ESP_ERR_NOT_FOUND;
}
