#pragma once

#include <algorithm>
#include <cstddef>
#include <new>

#include "runtime/base/word.hpp"
#include "runtime/caps/heap_state.hpp"
#include "runtime/caps/port.hpp"
#include "runtime/caps/reclaimer.hpp"
#include "runtime/caps/request.hpp"
#include "runtime/checks/inspector.hpp"
#include "runtime/checks/pattern.hpp"

namespace heapvet {

/// The way from free memory to a live block, or to a live block's new size: verify, cut, label,
/// count, fill. All but `hand_over` is called with the lock held.
template <class Config, Port P>
class Carver {
 public:
  using Caller = typename P::Caller;
  using Inspector = heapvet::Inspector<Config>;
  using Layout = typename Inspector::Layout;
  using Region = typename Layout::Region;
  using Pool = heapvet::Pool<Config>;

  /// A live block that has passed every check, for as long as the lock is held.
  struct Held {
    Pool* pool;
    OwnedBlock owned;
    Block next;
  };

  [[gnu::always_inline]] Carver(HeapState<Config, P>& state, Caller& caller)
      : state_(state), caller_(caller) {}

  [[gnu::always_inline]] static constexpr std::size_t search_bytes_for(const Request& request) {
    const bool needs_gap = request.alignment > Config::granule;
    return Layout::block_bytes_for(request.size, request.alignment) +
           (needs_gap ? Region::worst_gap(request.alignment) : 0);
  }

  /// A block that happens to be aligned will do, so that holes of the same size are used again.
  [[gnu::always_inline]] static typename Region::Fit find_in(const Region& region,
                                                             const Request& request) {
    std::size_t size = Layout::block_bytes_for(request.size, request.alignment);
    for (;; size = search_bytes_for(request)) {
      typename Region::Fit fit = region.find(size);
      if (fit.outcome != Region::Fit::Outcome::found || size == search_bytes_for(request) ||
          gap_for(request, fit.block) + size <= fit.block.size) {
        return fit;
      }
    }
  }

  [[gnu::always_inline]] Range take(Pool& pool, Block free, const Request& request,
                                    HeldLock<P>& lock) {
    const std::size_t gap = gap_for(request, free);
    const std::size_t size = Layout::block_bytes_for(request.size, request.alignment);
    const Address start = free.start + gap;
    const Range data{start + Layout::data_offset, start + Layout::data_offset + request.size};
    PendingFault stale;
    verify_edge(free, {start - word_bytes, data.start}, stale);
    verify_edge(free, edge_after(data.end, start + size), stale);
    const Block block = pool.region.carve(free, gap, size);
    count_allocated(pool, {block, Layout::template make_live<false>(block, request.size,
                                                                    request.family, owner())});
    report_if_any(stale, lock);
    return {known_nonzero(data.start), data.end};
  }

  [[nodiscard]] static bool has_room_for(std::size_t size, const Held& held) {
    const std::size_t needed = Layout::block_bytes_for(size);
    const std::size_t has = held.owned.block.size;
    return needed <= has ||
           (needed <= has + held.next.size && held.pool->region.is_listed(held.next));
  }

  void reshape(const Held& held, const Request& request, HeldLock<P>& lock) {
    Pool& pool = *held.pool;
    const std::size_t size = Layout::block_bytes_for(request.size);
    Block block = held.owned.block;
    Maybe<Block> cut_off;
    PendingFault stale;
    count_freed(pool, held.owned);
    if (size > block.size) {
      const Address data_end = block.start + Layout::data_offset + request.size;
      verify_edge(held.next, edge_after(data_end, block.start + size), stale);
      block = pool.region.grow(block, held.next, size);
      state_.bookmarks.follow_merge({held.next.start, held.next.start + word_bytes}, block.start);
    } else if (block.size - size >= Region::min_block_bytes) {
      cut_off = pool.region.split(block, size);
      block.size = size;
    }
    count_allocated(pool, {block, Layout::template make_live<true>(block, request.size,
                                                                   request.family, owner())});
    if (cut_off) {
      Reclaimer{state_, lock, caller_}.recycle(pool, {*cut_off, {}}, held.next);
    }
    report_if_any(stale, lock);
  }

  /// Fills new data without the lock. From `untouched` on, it should still hold the free fill.
  [[gnu::always_inline]] void hand_over(Range data, Address untouched, bool is_zeroed) {
    const Word pattern = is_zeroed ? 0 : new_pattern;
    if constexpr (Layout::has_fills) {
      Range fill{untouched, align_down(data.end, word_bytes)};
      if (Config::words_only && untouched == data.start && untouched <= fill.end) {
        data.start = fill.start = replace_pattern(fill, freed_pattern, pattern);
        if (fill.start == fill.end) [[likely]] {
          return blend(fill.end, ~bits_from(data.end), pattern);
        }
      }
      if (!holds_pattern<Config::words_only>(fill, freed_pattern)) [[unlikely]] {
        report_stale_write(fill);
      }
    }
    if (Layout::has_fills || is_zeroed) {
      fill_bytes<Config::words_only>(data, pattern);
    }
  }

  [[gnu::always_inline]] void count_freed(Pool& pool, const OwnedBlock& owned) {
    pool.unused_bytes += owned.block.size;
    state_.port.on_freed(event_for(pool, owned), caller_);
  }

 private:
  /// Unlike std::optional, which GCC clears in full, it costs one store until there is a fault.
  struct PendingFault {
    bool is_set = false;
    union {
      Fault fault;
    };

    // NOLINTNEXTLINE(modernize-use-equals-default): that would be deleted.
    [[gnu::always_inline]] PendingFault() {}

    [[gnu::cold, gnu::noinline]] void note_stale_write(Range fill) {
      new (&fault) Fault(Inspector::stale_write(fill));
      is_set = true;
    }
  };

  [[gnu::always_inline]] static std::size_t gap_for(const Request& request, Block free) {
    return request.alignment > Config::granule
               ? Region::gap_before(free, request.alignment, request.offset)
               : 0;
  }

  [[gnu::always_inline]] Actor owner() { return Layout::has_owner ? caller_.actor() : Actor{}; }

  /// What the tail canary, and the start of the free block after it, will overwrite.
  [[gnu::always_inline]] static constexpr Range edge_after(Address data_end, Address block_end) {
    return {align_down(data_end, word_bytes), block_end + Region::free_prefix_bytes};
  }

  /// The few words of `free` around a new block must be verified before they are overwritten. The
  /// data, which may be long, waits for `hand_over`.
  [[gnu::always_inline]] static void verify_edge(Block free, Range edge, PendingFault& stale) {
    if constexpr (Layout::has_fills) {
      const Range fill = Layout::fill_of(free);
      const Range part{std::max(edge.start, fill.start), std::min(edge.end, fill.end)};
      for (Address at = part.start; at < part.end; at += word_bytes) {
        if (load(at) != freed_pattern) [[unlikely]] {
          return stale.note_stale_write(part);
        }
      }
    }
  }

  [[gnu::always_inline]] void report_if_any(const PendingFault& pending, HeldLock<P>& lock) {
    if (Layout::has_fills && pending.is_set) [[unlikely]] {
      lock.released_during([&] { state_.port.report(pending.fault, caller_); });
    }
  }

  [[gnu::cold, gnu::noinline]] void report_stale_write(Range fill) {
    state_.port.report(Inspector::stale_write(fill), caller_);
  }

  [[gnu::always_inline]] static BlockEvent event_for(const Pool& pool, const OwnedBlock& owned) {
    return {Layout::data_of(owned.block, owned.owner), owned.block.size, owned.owner.actor,
            address_of(&pool)};
  }

  [[gnu::always_inline]] void count_allocated(Pool& pool, const OwnedBlock& owned) {
    pool.count_taken(owned.block.size);
    state_.port.on_allocated(event_for(pool, owned), caller_);
  }

  HeapState<Config, P>& state_;
  Caller& caller_;
};

}  // namespace heapvet
