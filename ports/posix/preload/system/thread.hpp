// Each thread's state, and the one lock that guards everything else.
#pragma once

#include <sys/single_threaded.h>

#include <atomic>
#include <csetjmp>
#include <csignal>

#include "ports/posix/preload/system/kernel.hpp"
#include "runtime/base/actor.hpp"

namespace heapvet::preload {

struct ThreadState {
  /// How many Busy objects the thread has.
  unsigned busy_depth = 0;
  /// How many times over it holds the lock.
  unsigned lock_depth = 0;
  /// Signals that arrived while it was busy. They are pending and blocked.
  SignalBits deferred_signals = 0;
  /// Where to go if heapvet's own code crashes.
  std::jmp_buf* recovery = nullptr;
  bool is_registered = false;
  TaskId task = TaskId::unknown;
  Range signal_stack;
};

extern constinit thread_local ThreadState this_thread;

/// Marks the thread as inside heapvet. Signals wait until it leaves, so a handler may allocate,
/// exit or jump away, and a fatal signal always finds the heap in order.
class Busy {
 public:
  Busy() { enter(); }
  ~Busy() { leave(); }
  Busy(const Busy&) = delete;
  Busy& operator=(const Busy&) = delete;
  Busy(Busy&&) = delete;
  Busy& operator=(Busy&&) = delete;

  static void enter() {
    ++this_thread.busy_depth;
    std::atomic_signal_fence(std::memory_order_seq_cst);
  }

  static void leave() {
    std::atomic_signal_fence(std::memory_order_seq_cst);
    --this_thread.busy_depth;
    std::atomic_signal_fence(std::memory_order_seq_cst);
    if (this_thread.deferred_signals != 0 && this_thread.busy_depth == 0) [[unlikely]] {
      deliver_deferred_signals();
    }
  }

 private:
  static void deliver_deferred_signals();
};

/// Holds the process's lock, which a thread may take again. The thread is Busy.
class Locked {
 public:
  Locked() { acquire(); }
  ~Locked() { release(); }
  Locked(const Locked&) = delete;
  Locked& operator=(const Locked&) = delete;
  Locked(Locked&&) = delete;
  Locked& operator=(Locked&&) = delete;

  /// While there is one thread, only a snapshot looks at the state, with that thread stopped.
  [[gnu::always_inline]] static void acquire() {
    if (this_thread.lock_depth++ != 0) [[unlikely]] {
      return;
    }
    int expected = open;
    if (__libc_single_threaded != 0) {
      state.store(taken, std::memory_order_relaxed);
      std::atomic_signal_fence(std::memory_order_seq_cst);
    } else if (!state.compare_exchange_strong(expected, taken, std::memory_order_acquire)) {
      wait();
    }
  }

  [[gnu::always_inline]] static void release() {
    if (--this_thread.lock_depth != 0) [[unlikely]] {
      return;
    }
    // With no fence in between, this can miss a thread that is just falling asleep. That one wakes
    // by itself.
    state.store(open, std::memory_order_release);
    if (has_sleepers.load(std::memory_order_relaxed)) [[unlikely]] {
      wake_one();
    }
  }

  /// No thread holds it.
  static bool is_open() { return state.load() == open; }

 private:
  static constexpr int open = 0;
  static constexpr int taken = 1;

  static void wait();
  static void wake_one();

  alignas(64) static constinit inline std::atomic<int> state{open};
  static constinit inline std::atomic<bool> has_sleepers{false};
};

/// Runs `work`, which reads memory that a broken program may have made unreadable. Returns false
/// if it crashed; its destructors have then not run.
template <class Work>
[[gnu::noinline]] bool survives(Work&& work) {
  std::jmp_buf recovery;
  std::jmp_buf* const outer = this_thread.recovery;
  const SignalBits mask = change_signal_mask(SIG_UNBLOCK, signal_bit(SIGSEGV) | signal_bit(SIGBUS));
  volatile bool has_survived = false;
  if (setjmp(recovery) == 0) {
    this_thread.recovery = &recovery;
    work();
    has_survived = true;
  }
  this_thread.recovery = outer;
  change_signal_mask(SIG_SETMASK, mask);
  return has_survived;
}

}  // namespace heapvet::preload
