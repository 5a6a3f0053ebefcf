// One RV32 hart in machine mode.
#pragma once

#include <cstdint>

#include "ports/bare-metal/stack_bounds.hpp"
#include "ports/riscv/csr.hpp"
#include "ports/riscv/stack.hpp"
#include "runtime/base/word.hpp"

namespace heapvet::riscv {

struct Cpu : Stacks<bare_metal::LinkerBounds> {
#if defined(__riscv_zbb)
  static constexpr bool has_bit_scan = true;
#else
  static constexpr bool has_bit_scan = false;
#endif

  using LockState = std::uint32_t;

  [[gnu::always_inline]] static LockState lock() {
    std::uint32_t status = 0;
    asm volatile(HEAPVET_CSR("csrrci %0, mstatus, %1") : "=r"(status) : "i"(enable_bit) : "memory");
    return status;
  }

  [[gnu::always_inline]] static void unlock(LockState status) {
    asm volatile(HEAPVET_CSR("csrs mstatus, %0") : : "r"(status & enable_bit) : "memory");
  }

  /// Call once, outside any trap.
  static void start() {
    bare_metal::LinkerBounds::find();
    asm volatile(HEAPVET_CSR("csrc mstatus, %0") : : "r"(previous_mode_bits));
    resting_mode = previous_mode();
  }

  [[gnu::always_inline]] static std::uint32_t cycles() {
    return read<Csr::mcycle>();
  }

  /// Not 0 in a trap handler. A trap sets the previous mode to machine mode and `mret` lowers it,
  /// so a core with no user mode cannot tell, and its handlers say so with `mark_interrupt`.
  [[gnu::always_inline]] static std::uint32_t interrupt() {
    return previous_mode() ^ resting_mode;
  }
  static constexpr bool numbers_interrupts = false;
  /// The cause of the latest trap.
  static std::uint32_t interrupt_number() {
    std::uint32_t cause = 0;
    asm volatile(HEAPVET_CSR("csrr %0, mcause") : "=r"(cause));
    return cause & 0xfff;
  }

  /// Marks nest. The caller locks.
  static void mark_interrupt(bool is_entering) {
    marks += is_entering ? 1 : -1;
    resting_mode = (resting_mode & 3) | (marks != 0 ? 4U : 0U);
  }

 private:
  static constexpr std::uint32_t enable_bit = 1U << 3;
  static constexpr std::uint32_t previous_mode_bits = 3U << 11;

  [[gnu::always_inline]] static std::uint32_t previous_mode() {
    return (read<Csr::mstatus>() & previous_mode_bits) >> 11;
  }

  static inline constinit std::uint32_t resting_mode = 0;
  static inline constinit int marks = 0;
};

}  // namespace heapvet::riscv
