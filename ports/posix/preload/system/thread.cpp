#include "ports/posix/preload/system/thread.hpp"

#include <utility>

namespace heapvet::preload {

constinit thread_local ThreadState this_thread;

void Busy::deliver_deferred_signals() {
  change_signal_mask(SIG_UNBLOCK, std::exchange(this_thread.deferred_signals, 0));
}

void Locked::wait() {
  // The lock is mostly held for less time than it takes to fall asleep.
  constexpr int spins = 100;
  for (int spin = 0; spin != spins; ++spin) {
    __builtin_ia32_pause();
    int expected = open;
    if (state.load(std::memory_order_relaxed) == open &&
        state.compare_exchange_strong(expected, taken, std::memory_order_acquire)) {
      return;
    }
  }
  while (state.exchange(contended, std::memory_order_acquire) != open) {
    futex_wait(state, contended);
  }
}

}  // namespace heapvet::preload
