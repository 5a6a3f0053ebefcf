// What the API says about one pool, of the library's heap or of a user's own.
#pragma once

#include <algorithm>
#include <cstddef>

#include "esp_heap_caps.h"
#include "runtime/api/console.hpp"
#include "runtime/api/platform.hpp"
#include "runtime/caps/block_walk.hpp"
#include "runtime/caps/heap.hpp"

namespace heapvet {

/// The largest request for a free block of that size. Where malloc may ask, that leaves room for
/// its alignment, unless hardly anything would be left.
template <class Config>
std::size_t largest_request(const Pool<Config>& pool, std::size_t block_bytes) {
  constexpr std::size_t alignment = Platform::malloc_alignment;
  if constexpr (alignment > Config::granule) {
    constexpr std::size_t gap = Layout<Config>::Region::worst_gap(alignment);
    if (pool.has(MALLOC_CAP_DEFAULT) &&
        block_bytes >= gap + Layout<Config>::block_bytes_for(alignment, alignment)) {
      block_bytes = align_down(block_bytes - gap, alignment);
    }
  }
  return Pool<Config>::usable(block_bytes);
}

/// The largest request that can be served without any block leaving the quarantine.
template <class Config, Port P>
std::size_t largest_at_once(HeapState<Config, P>& state, const Pool<Config>& pool) {
  const HeldLock lock(state.port);
  return largest_request(pool, pool.region.largest_fit());
}

template <class Config, Port P>
multi_heap_info_t info_of(HeapState<Config, P>& state, const Pool<Config>& pool) {
  using Layout = heapvet::Layout<Config>;
  multi_heap_info_t info{};
  std::size_t longest_stretch = 0;
  BlockWalk walk{state, pool};
  for (Extent extent; walk.next(extent); ++info.total_blocks) {
    if (extent.is_live()) {
      ++info.allocated_blocks;
      info.total_allocated_bytes += extent.block.size() - Layout::overhead_bytes;
    } else {
      ++info.free_blocks;
      longest_stretch = std::max(longest_stretch, extent.block.size());
    }
  }
  info.largest_free_block =
      std::max(largest_at_once(state, pool),
               largest_request(pool, Layout::Region::sure_fit(longest_stretch)));
  const HeldLock lock(state.port);
  info.total_free_bytes = Pool<Config>::usable(pool.unused_bytes);
  info.minimum_free_bytes = Pool<Config>::usable(pool.least_unused_bytes);
  return info;
}

/// Ends a dump that cannot go on past `word`.
inline void print_end_at_damage(Address word) {
  Printer{Channel::error}.print("CORRUPT HEAP: multi_heap.c:0 detected at 0x%08zx\n",
                                std::size_t{word});
}

template <class Config, Port P>
void dump_pool(HeapState<Config, P>& state, const Pool<Config>& pool, const void* handle) {
  Printer out{Channel::error};
  out.print("Showing data for heap: %p \n", handle);
  BlockWalk walk{state, pool};
  for (Extent extent; walk.next(extent);) {
    out.print("Block %p data, size: %zu bytes, Free: %s \n", pointer_to(extent.raw().start),
              extent.raw().size(), extent.is_live() ? "No" : "Yes");
  }
  if (walk.damaged_header() != 0) {
    print_end_at_damage(walk.damaged_header());
  }
}

/// The live or quarantined block that `address` lies in; its `data` is 0 if there is none.
template <class Config, Port P>
BlockFacts block_around(HeapState<Config, P>& state, const Pool<Config>& pool, Address address) {
  BlockFacts facts;
  if (pool.region.blocks().contains(address)) {
    Investigator{state}.visit_block_around(pool, address, [&](const OwnedBlock& holder) {
      if (holder.is_live() || holder.has_tag(Tag::quarantined)) {
        facts = Inspector<Config>::facts_of(holder);
      }
    });
  }
  return facts;
}

}  // namespace heapvet
