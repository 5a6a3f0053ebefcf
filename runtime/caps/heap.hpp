#pragma once

#include <algorithm>
#include <cstddef>
#include <new>
#include <optional>
#include <utility>

#include "runtime/base/actor.hpp"
#include "runtime/base/word.hpp"
#include "runtime/caps/carver.hpp"
#include "runtime/caps/heap_state.hpp"
#include "runtime/caps/investigator.hpp"
#include "runtime/caps/pool.hpp"
#include "runtime/caps/port.hpp"
#include "runtime/caps/reclaimer.hpp"
#include "runtime/caps/request.hpp"
#include "runtime/checks/fault.hpp"
#include "runtime/checks/inspector.hpp"
#include "runtime/checks/pattern.hpp"

namespace heapvet {

/// Regions with capabilities, and the checks that `Config` selects.
///
/// Every function may be called from any task or interrupt, and takes the lock for a bounded time.
/// Allocating and freeing take constant time per region, plus time for each byte that is filled and
/// each block that leaves the quarantine. Running out of memory gives a null pointer. Faults go to
/// the port; finding their cause takes time in proportion to the region.
template <class Config, Port P>
class Heap {
 public:
  using Caller = typename P::Caller;
  using Inspector = heapvet::Inspector<Config>;
  using Layout = typename Inspector::Layout;
  using Region = typename Layout::Region;
  using Pool = heapvet::Pool<Config>;

  [[nodiscard]] P& port() { return state_.port; }
  [[nodiscard]] HeapState<Config, P>& state() { return state_; }

  /// A growing port may extend `memory` to `max_bytes`. Returns null if it is too small or too
  /// large.
  [[gnu::cold]] Pool* add_region(Range memory, const CapsByPriority& caps,
                                 std::size_t max_bytes = 0, PoolLabel label = {}) {
    const Address at = align_up(memory.start, alignof(Pool));
    if (memory.end < at || memory.end - at < sizeof(Pool)) {
      return nullptr;
    }
    auto* pool = new (pointer_to(at)) Pool;
    if (!pool->region.reset({at + sizeof(Pool), memory.end}, std::max(max_bytes, memory.size()))) {
      return nullptr;
    }
    pool->memory = memory;
    pool->label = label;
    for (std::size_t priority = 0; priority != priority_count; ++priority) {
      pool->caps[priority] = caps[priority];
      pool->all_caps |= caps[priority];
    }
    const Range blocks = pool->region.blocks();
    pool->unused_bytes = pool->least_unused_bytes = blocks.size();
    if constexpr (Layout::has_fills) {
      fill_words<Config::words_only>(
          Layout::fill_of({blocks.start, blocks.size(), Block::free_flag}), freed_pattern);
    }
    const HeldLock lock(state_.port);
    Pool** link = &state_.pools;
    while (label.source == PoolSource::boot && *link != nullptr && (*link)->is_trusted() &&
           ((*link)->label.source != PoolSource::boot || (*link)->memory.size() <= memory.size())) {
      link = &(*link)->next;
    }
    pool->next = *link;
    *link = pool;
    return pool;
  }

  /// Tries the regions that have all of the request's capabilities, by priority and then in
  /// order. The quarantine is given back, a block at a time, before it fails.
  [[nodiscard, gnu::always_inline]] void* allocate(const Request& request, Caller& caller) {
    void* pointer = try_allocate(request, caller);
    return pointer != nullptr ? pointer : allocate_out_of_line(request, caller);
  }

  /// One attempt, which gives null at any obstacle. It calls nothing that returns to it unless the
  /// level needs to, so a function that is only this saves no registers.
  [[nodiscard, gnu::always_inline]] void* try_allocate(const Request& request, Caller& caller) {
    if (request.alignment > Config::max_region_bytes) [[unlikely]] {
      return nullptr;
    }
    Range data;
    {
      HeldLock lock(state_.port);
      if (!is_known(caller)) [[unlikely]] {
        return nullptr;
      }
      data = take_from_any(request, lock, caller);
    }
    if (data.start != 0) [[likely]] {
      Carver{state_, caller}.hand_over(data, data.start, request.is_zeroed);
    }
    return pointer_to(data.start);
  }

  /// Calls `attempt`, which is `try_allocate` in some form, and again for each obstacle removed.
  template <class Attempt>
  // NOLINTNEXTLINE(misc-no-recursion): `attempt` may be the function that led here.
  [[nodiscard, gnu::always_inline]] void* persevere(const Request& request, Caller& caller,
                                                    Attempt&& attempt) {
    Setbacks setbacks;
    void* pointer = nullptr;
    do {
      pointer = attempt();
    } while (pointer == nullptr && make_room(request, caller, setbacks));
    if (setbacks.has_explained) {
      const HeldLock lock(state_.port);
      --state_.calls_avoiding_damage;
    }
    return pointer;
  }

  /// `pointer` is not null. One that is not a live block's is reported and otherwise ignored, and
  /// the result is false.
  [[gnu::always_inline]] bool release(void* pointer, Caller& caller, Claim claim = {}) {
    return try_release(pointer, caller, claim) || release_after_refusal(pointer, caller, claim);
  }

  /// One attempt, which changes nothing if it fails.
  [[nodiscard, gnu::always_inline]] bool try_release(void* pointer, Caller& caller,
                                                     const Claim& claim = {}) {
    HeldLock lock(state_.port);
    const Maybe<Verified> live = try_verify(address_of(pointer), claim);
    if (!live) [[unlikely]] {
      return false;
    }
    Pool& pool = *live->pool;
    Reclaimer reclaimer{state_, lock, caller};
    if constexpr (Layout::has_quarantine) {
      if (!pool.region.successor(live->block)) [[unlikely]] {
        return false;
      }
      const Actor freer = caller.actor();
      const OwnedBlock owned = live->owned();
      Carver{state_, caller}.count_freed(pool, owned);
      reclaimer.retire(pool, owned, freer);
    } else {
      const Maybe<Range> merged = pool.region.merged_with_neighbours(live->block);
      if (!merged) [[unlikely]] {
        state_.damaged = &pool;
        return false;
      }
      // The port may look at the block, or stop watching it, only while it is still whole.
      const OwnedBlock owned = live->owned();
      Carver{state_, caller}.count_freed(pool, owned);
      reclaimer.recycle(pool, owned, *merged);
    }
    return true;
  }

  /// After `try_release` has failed: reports why, and calls `attempt` again if that can help.
  template <class Attempt>
  // NOLINTNEXTLINE(misc-no-recursion): `attempt` may be the function that led here.
  [[gnu::always_inline]] bool insist(void* pointer, Caller& caller, Claim& claim,
                                     Attempt&& attempt) {
    for (int faults = 0; faults != most_faults && explain_refusal(pointer, caller, claim);
         ++faults) {
      if (attempt()) {
        return true;
      }
    }
    return false;
  }

  /// How many bytes the program may use. Checks the block as `release` does.
  [[nodiscard]] std::optional<std::size_t> size_of(void* pointer, Caller& caller,
                                                   Claim claim = {}) {
    HeldLock lock(state_.port);
    const Maybe<Held> held = hold(address_of(pointer), claim, lock, caller);
    if (!held) {
      return std::nullopt;
    }
    return Layout::data_of(held->owned.block, held->owned.owner).size();
  }

  /// Gives the block a new size and owner without moving it, if it has the capabilities and the
  /// alignment, and the room is there.
  [[nodiscard]] bool resize(void* pointer, const Request& request, Caller& caller) {
    if (request.size > Config::max_region_bytes) {
      return false;
    }
    Range added;
    Address untouched = 0;
    {
      HeldLock lock(state_.port);
      const Maybe<Held> held = hold(address_of(pointer), {}, lock, caller);
      if (!held || !held->pool->has(request.caps) ||
          align_down(address_of(pointer), request.alignment) != address_of(pointer) ||
          !Carver::has_room_for(request.size, *held)) {
        return false;
      }
      added = {Layout::data_of(held->owned.block, held->owned.owner).end,
               address_of(pointer) + request.size};
      untouched = held->next.start + Region::free_prefix_bytes;
      Carver{state_, caller}.reshape(*held, request, lock);
    }
    if (added.end > added.start) {
      Carver{state_, caller}.hand_over(added, untouched, false);
    }
    return true;
  }

  /// Resizes in place where it can, and otherwise moves the block. On failure the block is kept.
  [[nodiscard]] void* reallocate(void* pointer, const Request& request, Caller& caller) {
    const std::optional<std::size_t> old_size = size_of(pointer, caller, {request.family});
    return old_size ? reallocate_checked(pointer, *old_size, request, caller) : nullptr;
  }

  /// `size_of` has given `old_size`.
  [[nodiscard]] void* reallocate_checked(void* pointer, std::size_t old_size,
                                         const Request& request, Caller& caller) {
    if (!prefers_to_move(old_size, request.size) && resize(pointer, request, caller)) {
      return pointer;
    }
    void* moved = allocate_out_of_line(request, caller);
    if (moved == nullptr) {
      return resize_by_evicting(pointer, old_size, request, caller) ? pointer : nullptr;
    }
    copy_words<Config::words_only>(address_of(moved), address_of(pointer),
                                   std::min(old_size, request.size));
    release_out_of_line(pointer, caller);
    return moved;
  }

  /// With a quarantine, moving exposes pointers that outlive a realloc. A large block that changes
  /// little stays put, so that growth in small steps is not quadratic.
  static constexpr bool prefers_to_move(std::size_t old_size, std::size_t new_size) {
    constexpr std::size_t small_bytes = 1024;
    const std::size_t change = std::max(old_size, new_size) - std::min(old_size, new_size);
    return Layout::has_quarantine && (old_size <= small_bytes || change >= old_size / 8);
  }

  /// Checks all that the level allows in the regions that have `caps`, and passes each fault to
  /// `sink` without the lock. Returns whether there was none.
  bool check(Caps caps, Callback<Fault> sink) {
    bool is_intact = Investigator{state_}.survey_list(sink);
    for (Pool* pool = nullptr; (pool = state_.next_pool(pool, caps)) != nullptr;) {
      if (!Investigator{state_}.survey(*pool, Scope::everything, sink)) {
        is_intact = false;
      }
    }
    return is_intact;
  }

  /// The sum over the regions that have `caps`. Quarantined blocks count as free.
  [[nodiscard]] std::size_t free_bytes(Caps caps) {
    const HeldLock lock(state_.port);
    std::size_t total = 0;
    for (const Pool& pool : state_.trusted_pools()) {
      total += pool.has(caps) ? Pool::usable(pool.unused_bytes) : 0;
    }
    return total;
  }

  [[nodiscard, gnu::noinline]] void* allocate_out_of_line(const Request& request, Caller& caller) {
    return persevere(
        request,
        caller, [&]() __attribute__((always_inline)) { return try_allocate(request, caller); });
  }

  [[gnu::noinline]] bool release_out_of_line(void* pointer, Caller& caller, Claim claim = {}) {
    return attempt_release(pointer, caller, claim) || release_after_refusal(pointer, caller, claim);
  }

 private:
  using Carver = heapvet::Carver<Config, P>;
  using Held = typename Carver::Held;

  /// Structure, each canary and the claim can all be wrong at once.
  static constexpr int most_faults = 4;

  /// What one allocation has been through. The counts keep it bounded.
  struct Setbacks {
    bool has_explained = false;
    bool has_grown = false;
    bool has_seen_it_empty = false;
    std::size_t evictions = 0;
  };

  [[gnu::noinline]] bool attempt_release(void* pointer, Caller& caller, const Claim& claim) {
    return try_release(pointer, caller, claim);
  }

  [[gnu::cold, gnu::noinline]] bool release_after_refusal(void* pointer, Caller& caller,
                                                          Claim claim) {
    return insist(pointer, caller, claim, [&] { return attempt_release(pointer, caller, claim); });
  }

  /// Returns whether another attempt is worth making.
  [[gnu::cold, gnu::noinline]] bool explain_refusal(void* pointer, Caller& caller, Claim& claim) {
    Pool* damaged = take_damaged();
    return damaged != nullptr
               ? Investigator{state_}.explain_damage(*damaged, caller)
               : Investigator{state_}.explain_pointer(address_of(pointer), claim, caller);
  }

  Pool* take_damaged() {
    const HeldLock lock(state_.port);
    return std::exchange(state_.damaged, nullptr);
  }

  /// A live block that has passed the checks on itself.
  struct Verified {
    Pool* pool = nullptr;
    Block block;
    Word owner_word = 0;

    /// The word is taken apart only here, as its parts would each occupy a register.
    [[nodiscard, gnu::always_inline]] OwnedBlock owned() const {
      return {block, Layout::has_owner ? Layout::owner_in(opaque(owner_word)) : Owner{}};
    }
  };

  [[gnu::always_inline]] Maybe<Verified> try_verify(Address pointer, const Claim& claim) {
    const Address start = pointer - Layout::data_offset;
    Pool* pool = state_.pool_holding(start);
    if (pool == nullptr) [[unlikely]] {
      return std::nullopt;
    }
    const Maybe<Block> block = pool->region.used_block_within(start);
    // A sound owner word shows that the block has room for its overhead.
    if (!block || (!Layout::is_overhead_a_block && block->size < Region::min_block_bytes))
        [[unlikely]] {
      return std::nullopt;
    }
    const Maybe<Word> word = Layout::read_live_owner(*block);
    if (!word) [[unlikely]] {
      return std::nullopt;
    }
    if constexpr (Layout::has_canaries) {
      const Owner owner = Layout::owner_in(*word);
      const Canaries canaries = Layout::canaries_of(*block, owner);
      if (!canaries.template are_intact<Config::words_only>() ||
          !claim.fits(owner.family(), canaries.data.size())) [[unlikely]] {
        return std::nullopt;
      }
    }
    return Verified{pool, *block, *word};
  }

  [[gnu::noinline]] Maybe<Held> hold(Address pointer, Claim claim, HeldLock<P>& lock,
                                     Caller& caller) {
    for (int faults = 0;; ++faults) {
      if (const Maybe<Verified> live = try_verify(pointer, claim)) [[likely]] {
        if (const Maybe<Block> next = live->pool->region.successor(live->block)) [[likely]] {
          return Held{live->pool, live->owned(), *next};
        }
      }
      bool may_retry = faults != most_faults;
      Claim amended = claim;
      lock.released_during([&] {
        may_retry = may_retry && Investigator{state_}.explain_pointer(pointer, amended, caller);
      });
      if (!may_retry) {
        return std::nullopt;
      }
      claim = amended;
    }
  }

  /// A caller may want to do some of `actor`'s work first, and to fail the attempt over it.
  [[gnu::always_inline]] static bool is_known(Caller& caller) {
    if constexpr (requires { caller.look_up(); }) {
      return caller.look_up();
    }
    return true;
  }

  /// The new block's data; it starts at 0 if there is no room.
  [[gnu::always_inline]] Range take_from_any(const Request& request, HeldLock<P>& lock,
                                             Caller& caller) {
    Pool* pool = state_.pools;
    std::size_t priority = 0;
    for (bool serves = pool != nullptr && pool->serves(request.caps, 0);; serves = false) {
      for (; !serves; serves = pool->serves(request.caps, priority))
        [[unlikely]] {
          if (pool == nullptr || !move_on(pool, priority)) {
            return {};
          }
        }
      if (!pool->is_trusted()) [[unlikely]] {
        continue;
      }
      typename Region::Fit fit = Carver::find_in(pool->region, request);
      if (fit.outcome == Region::Fit::Outcome::found && pool->region.claim(fit)) [[likely]] {
        return Carver{state_, caller}.take(*pool, fit.block, request, lock);
      }
      if (fit.outcome != Region::Fit::Outcome::none && state_.calls_avoiding_damage == 0) {
        state_.damaged = pool;
        return {};
      }
    }
  }

  /// To the next pool, or to the first at the next priority. Returns false if the attempt must end.
  [[gnu::always_inline]] bool move_on(Pool*& pool, std::size_t& priority) {
    // Not `is_trusted`: GCC would share that test with the common path, which then takes a jump.
    const bool hides_the_rest = Layout::has_canaries && pool->damaged_guard() != 0;
    if (hides_the_rest && state_.calls_avoiding_damage == 0) {
      state_.damaged = pool;
      return false;
    }
    if (hides_the_rest || (pool = pool->next) == nullptr) {
      if (++priority == priority_count) {
        return false;
      }
      pool = state_.pools;
    }
    return true;
  }

  /// Returns whether another attempt is worth making.
  [[gnu::cold, gnu::noinline]] bool make_room(const Request& request, Caller& caller,
                                              Setbacks& setbacks) {
    if (request.size > Config::max_region_bytes || request.alignment > Config::max_region_bytes) {
      return false;
    }
    HeldLock lock(state_.port);
    if (Layout::has_canaries && !setbacks.has_explained) {
      note_lost_list(request);
    }
    if (state_.damaged != nullptr && !setbacks.has_explained) {
      Pool& pool = *std::exchange(state_.damaged, nullptr);
      lock.released_during([&] { Investigator{state_}.explain_damage(pool, caller); });
      ++state_.calls_avoiding_damage;
      setbacks.has_explained = true;
      return true;
    }
    if constexpr (GrowingPort<P>) {
      if (!setbacks.has_grown) {
        setbacks.has_grown = true;
        grow(Carver::search_bytes_for(request), lock, caller);
        return true;
      }
    }
    if constexpr (Layout::has_quarantine) {
      if (!could_ever_fit(request)) {
        return false;
      }
      if (may_evict(setbacks.evictions++)) {
        Reclaimer{state_, lock, caller}.evict_oldest();
        return true;
      }
      // An interrupt may have emptied the quarantine since the attempt.
      return !std::exchange(setbacks.has_seen_it_empty, true);
    }
    return false;
  }

  /// To an attempt, a wiped list head looks like an empty list.
  void note_lost_list(const Request& request) {
    for (Pool& pool : state_.trusted_pools()) {
      if (pool.has(request.caps) && pool.region.could_hold(request.size) &&
          pool.region.has_lost_list_for(Layout::block_bytes_for(request.size, request.alignment))) {
        state_.damaged = &pool;
      }
    }
  }

  /// Other tasks add to the quarantine meanwhile, so a call counts its `evictions` to stay bounded.
  [[nodiscard]] bool may_evict(std::size_t evictions) const {
    return state_.quarantine.count() != 0 && evictions <= Config::quarantine_entries;
  }

  /// A block that has nowhere to move may still grow over quarantined neighbours.
  [[gnu::cold]] bool resize_by_evicting(void* pointer, std::size_t old_size, const Request& request,
                                        Caller& caller) {
    if constexpr (Layout::has_quarantine) {
      bool may_retry = true;
      for (std::size_t evictions = 0; !resize(pointer, request, caller); ++evictions) {
        if (!may_retry) {
          return false;
        }
        HeldLock lock(state_.port);
        const Pool* pool = state_.pool_holding(address_of(pointer));
        // The block's slack is less than a minimal block.
        may_retry = may_evict(evictions) && pool != nullptr && pool->has(request.caps) &&
                    request.size < old_size + Region::min_block_bytes + pool->unused_bytes;
        if (may_retry) {
          Reclaimer{state_, lock, caller}.evict_oldest();
        }
      }
    }
    return Layout::has_quarantine;
  }

  /// A hopeless request must not cost the quarantine its evidence.
  [[nodiscard]] bool could_ever_fit(const Request& request) const {
    for (const Pool& pool : state_.trusted_pools()) {
      if (request.caps != 0 && pool.has(request.caps) &&
          pool.unused_bytes >= Layout::block_bytes_for(request.size)) {
        return true;
      }
    }
    return false;
  }

  /// A growing port has one region.
  [[gnu::noinline]] void grow(std::size_t bytes, HeldLock<P>& lock, Caller& caller) {
    Pool& pool = *state_.pools;
    const std::size_t granted = state_.port.grow(bytes);
    if (granted == 0) {
      return;
    }
    Maybe<Block> added = pool.region.extend(granted);
    if (!added) {
      lock.released_during([&] { Investigator{state_}.explain_damage(pool, caller); });
      added = pool.region.extend(granted);
    }
    if (added) {
      pool.memory.end += granted;
      pool.unused_bytes += granted;
      Reclaimer{state_, lock, caller}.recycle(pool, {*added, {}});
    }
  }

  HeapState<Config, P> state_;
};

}  // namespace heapvet
