// The kernel on one RV32 or Cortex-M core.
#pragma once

#include <cstdint>
#include <string_view>

#include "ports/bare-metal/console.hpp"
#include "ports/bare-metal/cpu.hpp"
#include "ports/freertos/on_kernel.hpp"

namespace heapvet {
namespace freertos {

#if defined(__riscv)

/// The kernel's critical section clears the same bit as the CPU's lock, but cannot be used in an
/// interrupt.
struct Chip : CpuPlatform {
  static void set_up_machine() {}

  /// The kernel runs every trap on a stack of its own.
  [[gnu::always_inline]] static bool is_in_interrupt(TaskHandle_t running) {
    Address pointer = 0;
    asm volatile("mv %0, sp" : "=r"(pointer));
    return !stack_of(running).contains(pointer);
  }

  static bool may_be_preempted() {
    constexpr LockState interrupts_on = 1U << 3;
    const LockState state = lock();
    unlock(state);
    return (state & interrupts_on) != 0;
  }
};

#else

/// Masks only what the kernel masks, so interrupts above configMAX_SYSCALL_INTERRUPT_PRIORITY are
/// never delayed, and must not use the heap.
struct Chip : CpuPlatform {
  using LockState = UBaseType_t;

  [[gnu::always_inline]] static LockState lock() {
    if (configASSERT_DEFINED == 1 && Cpu::interrupt() != 0) {
      portASSERT_IF_INTERRUPT_PRIORITY_INVALID();
    }
    const LockState state = portSET_INTERRUPT_MASK_FROM_ISR();
    asm volatile("" : : : "memory");
    return state;
  }

  [[gnu::always_inline]] static void unlock(LockState state) {
    asm volatile("" : : : "memory");
    portCLEAR_INTERRUPT_MASK_FROM_ISR(state);
  }

  static void set_up_machine() { Cpu::start(); }

  [[gnu::always_inline]] static bool is_in_interrupt(TaskHandle_t /*running*/) {
    return Cpu::interrupt() != 0;
  }

  static bool may_be_preempted() {
    const LockState state = lock();
    unlock(state);
    return state == 0 && Cpu::interrupt() == 0;
  }
};

#endif

}  // namespace freertos

struct Platform : freertos::OnKernel<freertos::Chip> {
  /// No task's line is cut by another's. Only the console's channel leaves stdio alone, whose locks
  /// cannot be taken while the scheduler is suspended.
  static void write(Channel /*channel*/, std::string_view text) {
    const freertos::WithoutPreemption<Chip> section;
    bare_metal::write(Channel::console, text);
  }
  [[noreturn]] static void abort(const char* message) { bare_metal::abort(message); }
};

}  // namespace heapvet
