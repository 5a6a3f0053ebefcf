// Figures, dumps and walks.
#include <algorithm>

#include "runtime/api/library.hpp"
#include "runtime/api/pool_report.hpp"

using namespace heapvet;

namespace {

constinit bool is_monitoring_minimum = false;

/// Memory that is added to running firmware must not raise the low-water mark since boot. It has a
/// minimum of its own only where no other memory is asked about.
std::size_t minimum_free_bytes(Caps caps) {
  Platform::prepare();
  const Locked locked;
  std::size_t early = 0;
  std::size_t late = 0;
  bool has_early = false;
  for (const LibraryPool& pool : the_heap.state().trusted_pools()) {
    if (pool.has(caps)) {
      const bool is_early = pool.label.source != PoolSource::added_late || is_monitoring_minimum;
      (is_early ? early : late) += LibraryPool::usable(pool.least_unused_bytes);
      has_early = has_early || is_early;
    }
  }
  return has_early ? early : late;
}

void add_to(multi_heap_info_t& sum, const multi_heap_info_t& info) {
  sum.total_free_bytes += info.total_free_bytes;
  sum.total_allocated_bytes += info.total_allocated_bytes;
  sum.largest_free_block = std::max(sum.largest_free_block, info.largest_free_block);
  sum.allocated_blocks += info.allocated_blocks;
  sum.free_blocks += info.free_blocks;
  sum.total_blocks += info.total_blocks;
}

std::size_t largest_in(const LibraryPool& pool) {
  if constexpr (options::quarantine_blocks != 0) {
    return info_of(the_heap.state(), pool).largest_free_block;
  }
  return largest_at_once(the_heap.state(), pool);
}

BlockFacts any_block_around(Address address) {
  // The records of a nested heap lie in a block of the outer one.
  for (const LibraryPool& pool : PoolsWith{0}) {
    if (pool.region.blocks().contains(address)) {
      return block_around(the_heap.state(), pool, address);
    }
  }
  return {};
}

}  // namespace

size_t heap_caps_get_total_size(uint32_t caps) {
  std::size_t total = 0;
  for (const LibraryPool& pool : PoolsWith{caps}) {
    total += pool.memory.size();
  }
  return total;
}

size_t heap_caps_get_free_size(uint32_t caps) {
  Platform::prepare();
  return the_heap.free_bytes(caps);
}

size_t heap_caps_get_minimum_free_size(uint32_t caps) {
  return minimum_free_bytes(caps);
}

[[gnu::cold]] size_t heap_caps_get_largest_free_block(uint32_t caps) {
  std::size_t largest = 0;
  for (const LibraryPool& pool : PoolsWith{caps}) {
    largest = std::max(largest, largest_in(pool));
  }
  return largest;
}

void heap_caps_get_info(multi_heap_info_t* info, uint32_t caps) {
  *info = {};
  for (const LibraryPool& pool : PoolsWith{caps}) {
    add_to(*info, info_of(the_heap.state(), pool));
  }
  info->minimum_free_bytes = minimum_free_bytes(caps);
}

void heap_caps_print_heap_info(uint32_t caps) {
  Printer out{Channel::standard_output};
  out.print("Heap summary for capabilities 0x%08zX:\n", std::size_t{caps});
  multi_heap_info_t sum{};
  for (const LibraryPool& pool : PoolsWith{caps}) {
    const multi_heap_info_t info = info_of(the_heap.state(), pool);
    out.print("  At 0x%08zx len %zu free %zu allocated %zu min_free %zu\n",
              std::size_t{pool.memory.start}, pool.memory.size(), info.total_free_bytes,
              info.total_allocated_bytes, info.minimum_free_bytes);
    out.print("    largest_free_block %zu alloc_blocks %zu free_blocks %zu total_blocks %zu\n",
              info.largest_free_block, info.allocated_blocks, info.free_blocks, info.total_blocks);
    add_to(sum, info);
  }
  out.print("  Totals:\n    free %zu allocated %zu min_free %zu largest_free_block %zu\n",
            sum.total_free_bytes, sum.total_allocated_bytes, minimum_free_bytes(caps),
            sum.largest_free_block);
}

void heap_caps_dump(uint32_t caps) {
  for (const LibraryPool& pool : PoolsWith{all_if_invalid(caps)}) {
    dump_pool(the_heap.state(), pool, &pool);
  }
  const Address damage = [] {
    const Locked locked;
    return the_heap.state().damage_in_list();
  }();
  if (damage != 0) {
    print_end_at_damage(damage);
  }
}

void heap_caps_dump_all() {
  heap_caps_dump(MALLOC_CAP_INVALID);
}

esp_err_t heap_caps_monitor_local_minimum_free_size_start() {
  Platform::prepare();
  const Locked locked;
  for (LibraryPool& pool : the_heap.state().trusted_pools()) {
    pool.restart_minimum();
  }
  is_monitoring_minimum = true;
  return ESP_OK;
}

esp_err_t heap_caps_monitor_local_minimum_free_size_stop() {
  const Locked locked;
  if (!is_monitoring_minimum) {
    return ESP_FAIL;
  }
  for (LibraryPool& pool : the_heap.state().trusted_pools()) {
    pool.restore_minimum();
  }
  is_monitoring_minimum = false;
  return ESP_OK;
}

void heap_caps_walk(uint32_t caps, heap_caps_walker_cb_t walker_func, void* user_data) {
  if (walker_func == nullptr) {
    fail_assertion(__func__, "walker_func != NULL");
    return;
  }
  for (const LibraryPool& pool : PoolsWith{all_if_invalid(caps)}) {
    const walker_heap_into_t heap{static_cast<intptr_t>(pool.memory.start),
                                  static_cast<intptr_t>(pool.memory.end)};
    const Locked locked;
    BlockWalk walk{the_heap.state(), pool};
    for (Extent extent; walk.next(extent);) {
      if (!walker_func(heap,
                       {pointer_to(extent.raw().start), extent.raw().size(), extent.is_live()},
                       user_data)) {
        break;
      }
    }
  }
}

void heap_caps_walk_all(heap_caps_walker_cb_t walker_func, void* user_data) {
  heap_caps_walk(MALLOC_CAP_INVALID, walker_func, user_data);
}

size_t heap_caps_get_containing_block_size(void* ptr) {
  const BlockFacts facts = any_block_around(address_of(ptr));
  if (facts.data == 0 || facts.freed) {
    fail_assertion(__func__, "pointer is in a block");
    return 0;
  }
  Platform::on_size_told(facts.data, facts.size);
  return facts.size;
}

bool heapvet_find_block(const void* address, heapvet_block_t* block) {
  *block = describe_block(any_block_around(address_of(address)));
  return block->address != nullptr;
}
