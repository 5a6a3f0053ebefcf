#include "tests/firmware/stacks/probe.h"

#include <array>
#include <cstdarg>
#include <cstdint>

#include "ports/bare-metal/cpu.hpp"

namespace {

using heapvet::Address;
using heapvet::bare_metal::LinkerBounds;

#if defined(PROBE_FRAME_POINTERS)
using Stacks = heapvet::riscv::FramePointers<LinkerBounds>;
#else
using Stacks = heapvet::Cpu;
#endif

int (*volatile interrupt_handler)() = nullptr;
volatile int interrupt_result = 0;

/// 0 on Cortex-M, whose counter QEMU lacks.
[[gnu::always_inline]] inline std::uint32_t instructions() {
  std::uint32_t count = 0;
#if defined(__riscv)
  asm volatile("csrr %0, minstret" : "=r"(count) : : "memory");
#endif
  return count;
}

}  // namespace

extern "C" {

// The debugger reads these when it stops in `captured`.
std::array<Address, 8> probe_frames;
std::array<Address, 4> probe_first_frames;
std::array<Address, 4> probe_cached_frames;
std::array<std::uint32_t, 2> probe_instructions;

[[gnu::noinline]] void captured() {
  asm volatile("" ::: "memory");
}

[[gnu::noinline]] static int capture(const Stacks::Origin& origin) {
#if !defined(PROBE_FRAME_POINTERS)
  Stacks::forget_code();
#endif
  const std::uint32_t start = instructions();
  Stacks::capture_stack(origin, probe_first_frames);
  const std::uint32_t middle = instructions();
  Stacks::capture_stack(origin, probe_cached_frames);
  const std::uint32_t end = instructions();
  probe_instructions = {middle - start - 1, end - middle - 1};
  Stacks::capture_stack(origin, probe_frames);
  captured();
  return 1;
}

int probe() {
  return capture(Stacks::origin());
}

int probe_variadic(int count, ...) {
  std::va_list arguments;
  va_start(arguments, count);
  const int result = capture(Stacks::origin()) * va_arg(arguments, int);
  va_end(arguments);
  return result;
}

#if defined(__riscv)
[[gnu::interrupt, gnu::aligned(4)]] static void on_interrupt() {
  interrupt_result = interrupt_handler();
  asm volatile("csrr t0, mepc\naddi t0, t0, 4\ncsrw mepc, t0" ::: "t0");
}

void interrupt_with(int (*handler)()) {
  interrupt_handler = handler;
  asm volatile("csrrw t0, mtvec, %0\necall\ncsrw mtvec, t0" : : "r"(on_interrupt) : "t0", "memory");
}
#else
void arm_svc_isr() {
  interrupt_result = interrupt_handler();
}

void interrupt_with(int (*handler)()) {
  interrupt_handler = handler;
  asm volatile("svc 0" ::: "memory");
}
#endif
}
