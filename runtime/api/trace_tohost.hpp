// What the heap and the ports see of a host-based trace.
#pragma once

#include <atomic>

#include "runtime/trace/event.hpp"

namespace heapvet {

/// Streams events to the host. It starts as zeros.
struct HostTracer {
  std::atomic<TraceState> shared_state{};

  [[nodiscard, gnu::always_inline]] TraceState state() const {
    return shared_state.load(std::memory_order_relaxed);
  }
  void set_state(TraceState state) { shared_state.store(state, std::memory_order_relaxed); }

  [[nodiscard, gnu::always_inline]] bool wants_allocating_stack() const {
    return state() == TraceState::running;
  }
  [[nodiscard, gnu::always_inline]] bool wants_freeing_stack() const {
    return state() >= TraceState::frees_only;
  }

  /// These two only write to RAM. The caller locks.
  [[gnu::always_inline]] void on_allocated(const TraceEvent& event) const {
    if (wants_allocating_stack()) {
      record(event, false);
    }
  }
  [[gnu::always_inline]] void on_freed(const TraceEvent& event) const {
    if (wants_freeing_stack()) {
      record(event, true);
    }
  }

  /// Precedes a call's events, without the lock. Interrupts may have filled the ring.
  [[gnu::always_inline]] void before_events() const {
    if (wants_freeing_stack()) {
      make_room();
    }
  }
  /// Follows a call's events, without the lock. It sends them, and may wait for the host.
  [[gnu::always_inline]] void after_events() const {
    if (wants_freeing_stack()) {
      deliver();
    }
  }

  /// The program is ending. Sends what the link will take, and does not wait.
  static void before_exit();

  /// For a forked child, whose events do not belong in its parent's stream. Nothing else is
  /// running.
  static void abandon();

 private:
  static void record(const TraceEvent& event, bool is_free);
  static void make_room();
  static void deliver();
};

}  // namespace heapvet
