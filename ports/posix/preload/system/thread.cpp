#include "ports/posix/preload/system/thread.hpp"

#include <utility>

namespace heapvet::preload {

constinit thread_local ThreadState this_thread;

void Busy::deliver_deferred_signals() {
  change_signal_mask(SIG_UNBLOCK, std::exchange(this_thread.deferred_signals, 0));
}

void Locked::wait() {
  // The lock is mostly held for less time than it takes to fall asleep. Handing it over moves the
  // heap's state to another core, which costs as much as several calls, so a waiter looks seldom
  // and lets the holder get on.
  constexpr int least_pauses = 64;
  constexpr int most_pauses = 512;
  static constexpr timespec longest_sleep{0, 2'000'000};
  for (bool has_slept = false;; has_slept = true) {
    for (int pauses = least_pauses; pauses <= most_pauses; pauses *= 2) {
      for (int pause = 0; pause != pauses; ++pause) {
        __builtin_ia32_pause();
      }
      if (state.load(std::memory_order_relaxed) == open &&
          state.exchange(taken, std::memory_order_acquire) == open) {
        // Whoever woke this thread has left the others to it.
        if (has_slept) {
          has_sleepers.store(true, std::memory_order_relaxed);
        }
        return;
      }
    }
    has_sleepers.store(true);
    futex_wait(state, taken, &longest_sleep);
  }
}

void Locked::wake_one() {
  if (has_sleepers.exchange(false)) {
    futex_wake(state, 1);
  }
}

}  // namespace heapvet::preload
