// The least that a single-core RV32 chip owes the heap.
#pragma once

#include <cstddef>
#include <cstdint>

#include "runtime/caps/port.hpp"

namespace heapvet::smoke {

/// The bit of `mstatus` that lets interrupts in.
inline constexpr std::uint32_t interrupt_enable_bit = 8;

inline bool are_interrupts_enabled() {
  std::uint32_t status = 0;
  asm volatile("csrr %0, mstatus" : "=r"(status));
  return (status & interrupt_enable_bit) != 0;
}

/// What the port has been told.
struct PortLog {
  Fault last_fault;
  std::size_t faults = 0;
  std::size_t live_blocks = 0;
  /// Calls that came with interrupts off when they should be on, or the reverse.
  std::size_t misplaced_calls = 0;
};

struct ChipPort {
  using LockState = std::uint32_t;

  struct Caller {
    Actor who;

    [[nodiscard]] Actor actor() const { return who; }
  };

  static LockState lock() {
    std::uint32_t status = 0;
    asm volatile("csrrci %0, mstatus, %1" : "=r"(status) : "i"(interrupt_enable_bit) : "memory");
    return status & interrupt_enable_bit;
  }

  static void unlock(LockState state) {
    asm volatile("csrs mstatus, %0" : : "r"(state) : "memory");
  }

  void report(const Fault& fault, Caller& /*caller*/) const {
    log->last_fault = fault;
    ++log->faults;
    log->misplaced_calls += are_interrupts_enabled() ? 0U : 1U;
  }

  void on_allocated(const BlockEvent& /*event*/, Caller& /*caller*/) const {
    ++log->live_blocks;
    log->misplaced_calls += are_interrupts_enabled() ? 1U : 0U;
  }

  void on_freed(const BlockEvent& /*event*/, Caller& /*caller*/) const {
    --log->live_blocks;
    log->misplaced_calls += are_interrupts_enabled() ? 1U : 0U;
  }

  PortLog* log = nullptr;
};

}  // namespace heapvet::smoke
