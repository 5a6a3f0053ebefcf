#pragma once

#include <concepts>
#include <cstddef>

#include "runtime/base/actor.hpp"
#include "runtime/base/word.hpp"
#include "runtime/checks/fault.hpp"

namespace heapvet {

/// A block that has just been allocated or freed.
struct BlockEvent {
  /// What the program may use. Where blocks have no owner word, that is more than it asked for.
  Range data;
  /// Header and canaries included.
  std::size_t block_bytes = 0;
  /// Who allocated it, where blocks have an owner word.
  Actor owner;
  /// The address of its Pool.
  Address pool = 0;
};

/// What a heap needs from its surroundings.
template <class P>
concept Port = requires(P port, typename P::LockState state, typename P::Caller caller,
                        const Fault& fault, const BlockEvent& event) {
  /// Shuts out other tasks, cores and interrupts. Never nested.
  { port.lock() } -> std::same_as<typename P::LockState>;
  port.unlock(state);
  /// Asked with the lock held, and only when the answer may be stored.
  { caller.actor() } -> std::same_as<Actor>;
  /// Called without the lock. If it returns, the heap carries on as well as it can.
  port.report(fault, caller);
  /// Called with the lock held.
  port.on_allocated(event, caller);
  port.on_freed(event, caller);
};

/// A port that can add memory to the end of a region. `grow` returns how many bytes it added: 0, or
/// a multiple of the granule that is at least what was asked.
template <class P>
concept GrowingPort = Port<P> && requires(P port, std::size_t bytes) {
  { port.grow(bytes) } -> std::same_as<std::size_t>;
};

template <Port P>
class HeldLock {
 public:
  [[gnu::always_inline]] explicit HeldLock(P& port) : port_(port), state_(port.lock()) {}
  [[gnu::always_inline]] ~HeldLock() { port_.unlock(state_); }
  HeldLock(const HeldLock&) = delete;
  HeldLock& operator=(const HeldLock&) = delete;
  HeldLock(HeldLock&&) = delete;
  HeldLock& operator=(HeldLock&&) = delete;

  /// Runs `work` with the lock released. Any header that was read before is then out of date.
  template <class Work>
  [[gnu::always_inline]] void released_during(Work&& work) {
    port_.unlock(state_);
    work();
    state_ = port_.lock();
  }

 private:
  P& port_;
  typename P::LockState state_;
};

}  // namespace heapvet
