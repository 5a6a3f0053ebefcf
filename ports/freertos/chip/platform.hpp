// The kernel on one RV32 or Cortex-M core.
#pragma once

#include <bit>
#include <cstdint>
#include <span>
#include <string_view>

#include "ports/bare-metal/console.hpp"
#include "ports/bare-metal/cpu.hpp"
#include "ports/freertos/on_kernel.hpp"

namespace heapvet {
namespace freertos {

/// A call stack ends with its task's stack. Interrupts and `main` have the linker script's.
struct TaskBounds : bare_metal::LinkerBounds {
  [[gnu::always_inline]] static Address stack_end(Address at) {
    TaskHandle_t task = running_task();
    return task != nullptr && stack_of(task).contains(at) ? stack_of(task).end
                                                          : LinkerBounds::stack_end(at);
  }
};

#if defined(__riscv)

using TaskStacks = riscv::Stacks<TaskBounds>;

/// The kernel's critical section clears the same bit as the CPU's lock, but cannot be used in an
/// interrupt.
struct Chip : CpuPlatform {
  /// The CPU's own start would change mstatus, and this may be in a trap.
  static void set_up_machine() { TaskBounds::find(); }

  /// The kernel runs every trap on a stack of its own.
  [[gnu::always_inline]] static bool is_in_interrupt(TaskHandle_t running) {
    Address pointer = 0;
    asm volatile("mv %0, sp" : "=r"(pointer));
    return !stack_of(running).contains(pointer);
  }

  static int current_interrupt() {
    TaskHandle_t task = running_task();
    return task != nullptr && is_in_interrupt(task) ? static_cast<int>(Cpu::interrupt_number())
                                                    : -1;
  }

  static bool may_be_preempted() {
    constexpr LockState interrupts_on = 1U << 3;
    const LockState state = lock();
    unlock(state);
    return (state & interrupts_on) != 0;
  }
};

#else

using TaskStacks = cortex_m::Stacks<TaskBounds>;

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
  [[gnu::always_inline]] static void capture_stack(const Origin& origin,
                                                   std::span<Address> frames) {
    freertos::TaskStacks::capture_stack(std::bit_cast<freertos::TaskStacks::Origin>(origin),
                                        frames);
  }

  /// No task's line is cut by another's. Only the console's channel leaves stdio alone, whose locks
  /// cannot be taken while the scheduler is suspended.
  static void write(Channel /*channel*/, std::string_view text) {
    const freertos::WithoutPreemption<Chip> section;
    bare_metal::write(Channel::console, text);
  }
  [[noreturn]] static void abort(const char* message) { bare_metal::abort(message); }
};

}  // namespace heapvet
