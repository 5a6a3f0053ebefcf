// One Cortex-M core, in privileged code.
#pragma once

#include <cstdint>

#include "ports/bare-metal/stack_bounds.hpp"
#include "ports/cortex-m/registers.hpp"
#include "ports/cortex-m/stack.hpp"
#include "runtime/base/word.hpp"

namespace heapvet::cortex_m {

struct Cpu : Stacks<bare_metal::LinkerBounds> {
  /// False for the M0, M0+ and M23, whose programs cannot reach the DWT.
  static constexpr bool is_mainline = __ARM_ARCH_ISA_THUMB == 2;
  static constexpr bool has_bit_scan = is_mainline;

  using LockState = std::uint32_t;

  [[gnu::always_inline]] static LockState lock() {
    std::uint32_t mask = 0;
    asm volatile("mrs %0, primask\ncpsid i" : "=r"(mask) : : "memory");
    return mask;
  }

  [[gnu::always_inline]] static void unlock(LockState mask) {
    asm volatile("msr primask, %0" : : "r"(mask) : "memory");
  }

  /// Call once.
  static void start() {
    bare_metal::LinkerBounds::find();
    if constexpr (is_mainline) {
      enable_dwt<Registers>();
      Registers::write(dwt_control, Registers::read(dwt_control) | dwt_control_count_cycles);
    }
  }

  /// 0 where there is no counter.
  [[gnu::always_inline]] static std::uint32_t cycles() {
    return is_mainline ? Registers::read(dwt_cycle_count) : 0;
  }

  /// The number of the exception that is being handled, or 0.
  [[gnu::always_inline]] static std::uint32_t interrupt() {
    std::uint32_t number = 0;
    asm volatile("mrs %0, ipsr" : "=r"(number));
    return number;
  }
  static constexpr bool numbers_interrupts = true;
  static std::uint32_t interrupt_number() { return interrupt(); }

  static void mark_interrupt(bool /*is_entering*/) {}
};

}  // namespace heapvet::cortex_m
