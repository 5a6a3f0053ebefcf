#pragma once

#include <algorithm>
#include <array>
#include <cstddef>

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
    if (!region.could_hold(request.size)) [[unlikely]] {
      return {};
    }
    std::size_t size = Layout::block_bytes_for(request.size, request.alignment);
    for (;; size = search_bytes_for(request)) {
      typename Region::Fit fit = region.find(size);
      if (fit.outcome != Region::Fit::Outcome::found || size == search_bytes_for(request) ||
          gap_for(request, fit.block) + size <= fit.block.size) {
        return fit;
      }
      if (!region.could_hold(search_bytes_for(request))) {
        return {};
      }
    }
  }

  [[gnu::always_inline]] Range take(Pool& pool, Block free, const Request& request,
                                    HeldLock<P>& lock) {
    const std::size_t gap = gap_for(request, free);
    const std::size_t size = Layout::block_bytes_for(request.size, request.alignment);
    const Address start = free.start + gap;
    const Range data{start + Layout::data_offset, start + Layout::data_offset + request.size};
    StaleEdge stale;
    if (gap != 0 || Layout::data_offset > Region::free_prefix_bytes) {
      verify_edge(free, {start - word_bytes, data.start}, stale);
    }
    verify_edge(free, edge_after(data.end, start + size), stale);
    const Actor actor = owner();
    const Block block = pool.region.carve(free, gap, size);
    count_allocated(pool, {block, Layout::template make_live<false>(block, request.size,
                                                                    request.family, actor)});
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
    StaleEdge stale;
    count_freed(pool, held.owned);
    if (size > block.size) {
      const Address data_end = block.start + Layout::data_offset + request.size;
      verify_edge(held.next, edge_after(data_end, block.start + size), stale);
      block = pool.region.grow(block, held.next, size);
      state_.bookmarks.follow_merge(held.next.start, block.start);
    } else if (block.size - size >= Region::min_block_bytes) {
      cut_off = pool.region.split(block, size);
      block.size = size;
    }
    count_allocated(pool, {block, Layout::template make_live<true>(block, request.size,
                                                                   request.family, owner())});
    if (cut_off) {
      Reclaimer{state_, lock, caller_}.recycle(pool, {*cut_off, {}});
    }
    report_if_any(stale, lock);
  }

  /// Fills new data without the lock. From `untouched` on, it should still hold the free fill.
  [[gnu::always_inline]] void hand_over(Range data, Address untouched, bool is_zeroed) {
    const Word pattern = is_zeroed ? 0 : new_pattern;
    if constexpr (Layout::has_fills && Config::words_only) {
      if (untouched == data.start) {
        const Word fill = opaque(pattern);
        const Address last = align_down(data.end, word_bytes);
        untouched = data.start = replace_pattern({data.start, last}, freed_pattern, fill);
        if (data.start == last) [[likely]] {
          return blend(last, ~bits_from(data.end), fill);
        }
      }
    }
    if constexpr (Layout::has_fills) {
      const Range fill{untouched, align_down(data.end, word_bytes)};
      if (!holds_pattern<Config::words_only>(fill, freed_pattern)) [[unlikely]] {
        report_stale_write(state_.port, caller_, fill);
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
  /// The changed words of an edge, kept until the lock can be released. Keeping them takes no call,
  /// across which every allocation would have to save its registers.
  struct StaleEdge {
    static constexpr std::size_t most_bytes =
        Layout::overhead_bytes + Layout::max_rounding + Config::granule + Region::free_prefix_bytes;

    Range place;
    std::array<Word, most_bytes / word_bytes> words;

    // NOLINTNEXTLINE(modernize-use-equals-default): `words` is left unset.
    [[gnu::always_inline]] StaleEdge() {}

    [[gnu::always_inline]] void keep(Range changed) {
      place = changed;
      for (std::size_t i = 0; i != place.size() / word_bytes; ++i) {
        words[i] = load(place.start + i * word_bytes);
      }
    }

    [[gnu::cold, gnu::noinline]] void report(P& port, Caller& caller) const {
      const Address copy = address_of(words.data());
      Fault fault = Inspector::stale_write({copy, copy + place.size()});
      fault.address += place.start - copy;
      port.report(fault, caller);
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
  [[gnu::always_inline]] static void verify_edge(Block free, Range edge, StaleEdge& stale) {
    if constexpr (Layout::has_fills) {
      const Range fill = Layout::fill_of(free);
      const Range part{std::max(edge.start, fill.start), std::min(edge.end, fill.end)};
      const Word pattern = opaque(freed_pattern);
      if (part.start < part.end) {
        const Address at = visit_groups<1>(
            part, [&](Address first, auto words)
                      __attribute__((always_inline)) { return all_hold(first, words, pattern); });
        if (at != part.end) [[unlikely]] {
          stale.keep({at, part.end});
        }
      }
    }
  }

  [[gnu::always_inline]] void report_if_any(const StaleEdge& stale, HeldLock<P>& lock) {
    if (Layout::has_fills && stale.place.start != 0) [[unlikely]] {
      lock.released_during([&]() __attribute__((always_inline)) {
        stale.report(state_.port, caller_);
      });
    }
  }

  [[gnu::cold, gnu::noinline]] static void report_stale_write(P& port, Caller& caller, Range fill) {
    port.report(Inspector::stale_write(fill), caller);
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
