#pragma once

#include <cstddef>
#include <optional>

#include "runtime/base/word.hpp"
#include "runtime/caps/heap_state.hpp"
#include "runtime/caps/investigator.hpp"
#include "runtime/caps/port.hpp"
#include "runtime/checks/inspector.hpp"
#include "runtime/checks/pattern.hpp"

namespace heapvet {

/// The way back from a block that the program has let go of to free memory: fill, quarantine,
/// merge. It is called with the lock held, and releases it around anything long.
template <class Config, Port P>
class Reclaimer {
 public:
  using Caller = typename P::Caller;
  using Inspector = heapvet::Inspector<Config>;
  using Layout = typename Inspector::Layout;
  using Pool = heapvet::Pool<Config>;

  [[gnu::always_inline]] Reclaimer(HeapState<Config, P>& state, HeldLock<P>& lock, Caller& caller)
      : state_(state), lock_(lock), caller_(caller) {}

  /// Takes back a block that was live.
  [[gnu::always_inline]] void retire(Pool& pool, OwnedBlock owned, Actor freer) {
    if constexpr (Layout::has_quarantine) {
      if (state_.quarantine.admits(owned.block.size)) {
        quarantine(pool, owned, freer);
        return;
      }
    }
    recycle(pool, owned);
  }

  /// Makes a used block free memory at once.
  [[gnu::always_inline]] void recycle(Pool& pool, OwnedBlock owned) {
    if (const Maybe<Range> merged = pool.region.merged_with_neighbours(owned.block)) [[likely]] {
      recycle(pool, owned, *merged);
    } else {
      recycle_slowly(state_, lock_, caller_, pool, owned);
    }
  }

  /// `merged` is what the region has just given for the block.
  [[gnu::always_inline]] void recycle(Pool& pool, OwnedBlock owned, Range merged) {
    if constexpr (Layout::has_fills) {
      const Range range = Layout::fill_of({owned.block.start, owned.block.size, 0});
      if (range.size() > Config::step_bytes) [[unlikely]] {
        return recycle_slowly(state_, lock_, caller_, pool, owned);
      }
      fill_words_inline<Config::words_only>(range, freed_pattern);
    }
    merge(pool, owned.block, merged);
  }

  /// Verifies the oldest quarantined block and makes it free memory. There is one.
  void evict_oldest() { evict(state_.quarantine.pop()); }

  /// The same for one that has been taken out of the queue.
  [[gnu::always_inline]] void evict(Range entry) {
    Pool* holder = state_.pool_holding(entry.start);
    if (holder == nullptr) [[unlikely]] {
      lock_.released_during([&] { Investigator{state_}.report_list(caller_); });
      return;
    }
    Pool& pool = *holder;
    const Maybe<Block> block = pool.region.used_block_within(entry.start);
    if (!block || block->size != entry.size() || !Layout::is_quarantined(*block)) [[unlikely]] {
      lock_.released_during(
          [&] { Investigator{state_}.explain_quarantined(pool, entry.start, caller_); });
      return;
    }
    const Range fill = Layout::fill_of({entry.start, entry.size(), 0});
    bool is_untouched = Layout::read_freer(entry.start).has_value();
    const bool lock_was_released = unlocked_if_long(fill, [&] {
      is_untouched = is_untouched && holds_pattern<Config::words_only>(fill, freed_pattern);
    });
    // With the next header gone too, the survey that follows tells the whole story.
    if (!is_untouched && pool.region.successor(*block)) [[unlikely]] {
      report_stale_write(pool, entry.start);
    }
    if (lock_was_released || !is_untouched || !try_merge(pool, *block)) [[unlikely]] {
      merge_anew(pool, entry.start);
    }
  }

 private:
  [[gnu::always_inline]] void merge(Pool& pool, Block block, Range merged) {
    pool.region.release(
        block, merged, [&](Address header) __attribute__((always_inline)) {
          state_.bookmarks.follow_merge(header, merged.start);
          if constexpr (Layout::has_fills) {
            // The region's own words at the seam are now inside a free block.
            const Address end = header + Layout::Region::free_prefix_bytes;
#pragma GCC unroll 4
            for (Address at = header - word_bytes; at != end; at += word_bytes) {
              store(at, freed_pattern);
            }
          }
        });
  }

  /// Static, so that a caller need not build its Reclaimer in memory.
  [[gnu::noinline]] static void recycle_slowly(HeapState<Config, P>& state, HeldLock<P>& lock,
                                               Caller& caller, Pool& pool, OwnedBlock owned) {
    Reclaimer reclaimer{state, lock, caller};
    if constexpr (Layout::has_fills) {
      reclaimer.fill(owned);
    }
    reclaimer.merge_anew(pool, owned.block.start);
  }

  /// Changes nothing if a neighbour is damaged.
  [[gnu::always_inline]] bool try_merge(Pool& pool, Block block) {
    const Maybe<Range> merged = pool.region.merged_with_neighbours(block);
    if (merged) [[likely]] {
      merge(pool, block, *merged);
    }
    return merged.has_value();
  }

  void quarantine(Pool& pool, OwnedBlock owned, Actor freer) {
    if (fill(owned) && !state_.quarantine.admits(owned.block.size)) [[unlikely]] {
      merge_anew(pool, owned.block.start);
      return;
    }
    owned.owner.tag = Tag::quarantined;
    Layout::write_owner(owned.block, owned.owner);
    Layout::write_freer(owned.block, freer);
    state_.quarantine.push({owned.block.start, owned.block.end()});
    // Other tasks add to the queue meanwhile, so the count keeps this call bounded.
    for (std::size_t left = state_.quarantine.count(); left != 0; --left) {
      lock_.released_during([] {});
      if (!state_.quarantine.is_over_limit()) {
        break;
      }
      // A port may keep blocks whole for reuse. It then verifies or evicts them itself.
      if constexpr (requires { state_.port.keeps(Range{}); }) {
        if (const Range oldest = state_.quarantine.pop(); !state_.port.keeps(oldest)) {
          evict(oldest);
        }
      } else {
        evict_oldest();
      }
    }
  }

  /// Returns whether the lock was released. Checks pass over the block from here on.
  [[gnu::always_inline]] bool fill(OwnedBlock owned) {
    owned.owner.tag = Tag::releasing;
    Layout::write_owner(owned.block, owned.owner);
    const Range range = Layout::fill_of(owned.block);
    return unlocked_if_long(range, [&] { fill_words<Config::words_only>(range, freed_pattern); });
  }

  template <class Work>
  [[gnu::always_inline]] bool unlocked_if_long(Range range, Work&& work) {
    if (range.size() > Config::step_bytes) {
      lock_.released_during(work);
      return true;
    }
    work();
    return false;
  }

  /// Reads the headers again, and reports what stands in the way. A block that cannot be merged
  /// stays out of use.
  [[gnu::noinline]] void merge_anew(Pool& pool, Address start) {
    for (bool may_retry = true, is_first_try = true; may_retry; is_first_try = false) {
      const Maybe<Block> block = pool.region.block_at(start);
      if ((block && try_merge(pool, *block)) || !is_first_try) {
        return;
      }
      lock_.released_during(
          [&] { may_retry = Investigator{state_}.explain_damage(pool, caller_); });
    }
  }

  [[gnu::cold, gnu::noinline]] void report_stale_write(const Pool& pool, Address start) {
    const Maybe<OwnedBlock> owned = Inspector::block_at(pool.region, start);
    if (!owned) {
      return;
    }
    const Range fill = Layout::fill_of(owned->block);
    const BlockFacts facts = Inspector::facts_of(*owned);
    lock_.released_during([&] {
      const Fault fault = facts.freed ? Inspector::stale_write(fill, facts)
                                      : damage_fault(FaultKind::use_after_free,
                                                     {fill.start - word_bytes, fill.start}, facts);
      fill_words<Config::words_only>(fill, freed_pattern);
      state_.port.report(fault, caller_);
    });
  }

  HeapState<Config, P>& state_;
  HeldLock<P>& lock_;
  Caller& caller_;
};

}  // namespace heapvet
