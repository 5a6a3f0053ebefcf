#pragma once

#include <cstddef>

#include "runtime/base/bookmarks.hpp"
#include "runtime/base/word.hpp"
#include "runtime/caps/pool.hpp"
#include "runtime/caps/port.hpp"
#include "runtime/checks/quarantine.hpp"

namespace heapvet {

/// What the parts of a heap share. It starts as all zeros, so a static one needs no constructor.
template <class Config, Port P>
struct HeapState {
  /// Added ones newest first, then those from boot smallest first. None is ever removed, so the
  /// list may be followed across a release of the lock.
  Pool<Config>* pools = nullptr;
  Bookmarks bookmarks;
  /// Where an attempt has just met damage. Whichever failed call comes first explains it.
  Pool<Config>* damaged = nullptr;
  /// While a call that has reported damage tries again, attempts pass over damaged pools.
  std::size_t calls_avoiding_damage = 0;
  [[no_unique_address]] P port{};
  [[no_unique_address]] Quarantine<Config::quarantine_entries> quarantine;

  /// For `for (Pool& pool : trusted_pools())`, with the lock held. It ends early at damaged
  /// records.
  struct TrustedPools {
    Pool<Config>* pool;

    [[nodiscard, gnu::always_inline]] TrustedPools begin() const { return *this; }
    static std::nullptr_t end() { return nullptr; }
    [[gnu::always_inline]] Pool<Config>& operator*() const { return *pool; }
    [[gnu::always_inline]] void operator++() { pool = pool->next; }
    [[gnu::always_inline]] bool operator!=(std::nullptr_t) const {
      return pool != nullptr && pool->is_trusted();
    }
  };
  [[nodiscard, gnu::always_inline]] TrustedPools trusted_pools() const { return {pools}; }

  /// Its records count too, which saves a load. A pool inside a block of another is newer than that
  /// one, and so is found first. The caller locks.
  [[nodiscard, gnu::always_inline]] Pool<Config>* pool_holding(Address address) const {
    for (Pool<Config>& pool : trusted_pools()) {
      if (address > address_of(&pool) && address < pool.region.blocks().end) [[likely]] {
        return &pool;
      }
    }
    return nullptr;
  }

  /// The pool after `pool`, or after null the first, that has all of `caps`. Takes the lock.
  /// The list ends early at a pool whose records are damaged.
  [[nodiscard, gnu::noinline]] Pool<Config>* next_pool(const Pool<Config>* pool, Caps caps) {
    const HeldLock lock(port);
    for (Pool<Config>* next = pool == nullptr ? pools : pool->next;
         next != nullptr && next->damaged_guard() == 0; next = next->next) {
      if (next->has(caps)) {
        return next;
      }
    }
    return nullptr;
  }

  /// The damaged word at which `next_pool` ends early, or 0. The caller locks.
  [[nodiscard, gnu::cold]] Address damage_in_list() const {
    const Pool<Config>* pool = pools;
    while (pool != nullptr && pool->damaged_guard() == 0) {
      pool = pool->next;
    }
    return pool != nullptr ? pool->damaged_guard() : 0;
  }

  /// Calls `step(position)` with the lock held until it returns true, and `between()` after each
  /// call without it. `position` starts at the first block, and stays at a header.
  template <class Step, class Between>
  void walk_in_steps(const Pool<Config>& pool, Step&& step, Between&& between) {
    auto ticket = Bookmarks::Ticket::none;
    for (bool is_done = false; !is_done;) {
      {
        const HeldLock lock(port);
        Address position = bookmarks.take(ticket, pool.region.blocks().start);
        is_done = step(position);
        if (!is_done) {
          ticket = bookmarks.put(position);
        }
      }
      between();
    }
  }
};

}  // namespace heapvet
