#pragma once

#include <ucontext.h>

#include <array>
#include <cstring>

#include "ports/posix/preload/ending/operand.hpp"
#include "ports/posix/preload/stacks/unwinder.hpp"
#include "runtime/base/word.hpp"

namespace heapvet::preload {

/// Where a thread may hold pointers, apart from ordinary memory.
struct ThreadContext {
  Registers registers{};
  /// A compiler moves pairs of pointers through these.
  std::array<Word, 32> vector_registers{};
  /// What lies below this on the thread's stack is dead.
  Address live_stack = 0;
  /// The thread's control block. Its thread-local variables lie below, and its stack below those.
  Address control_block = 0;
};

inline Address own_control_block() {
  return address_of(__builtin_thread_pointer());
}

inline Registers registers_of(const ucontext_t& context) {
  constexpr std::array order{REG_RAX, REG_RCX, REG_RDX, REG_RBX, REG_RSP, REG_RBP,
                             REG_RSI, REG_RDI, REG_R8,  REG_R9,  REG_R10, REG_R11,
                             REG_R12, REG_R13, REG_R14, REG_R15};
  Registers registers{};
  for (std::size_t i = 0; i != order.size(); ++i) {
    registers[i] = static_cast<Word>(context.uc_mcontext.gregs[order[i]]);
  }
  return registers;
}

inline Origin origin_of(const ucontext_t& context) {
  const auto* registers = context.uc_mcontext.gregs;
  return {(static_cast<Address>(registers[REG_RIP]) & address_mask) | exact_frame,
          static_cast<Address>(registers[REG_RSP]), static_cast<Address>(registers[REG_RBP])};
}

/// Of the calling thread, as a signal found it.
inline ThreadContext interrupted_context(const ucontext_t& context) {
  // The ABI lets a function use this much below its stack pointer.
  constexpr std::size_t red_zone_bytes = 128;
  ThreadContext thread{registers_of(context),
                       {},
                       origin_of(context).stack_pointer - red_zone_bytes,
                       own_control_block()};
  if (context.uc_mcontext.fpregs != nullptr) {
    std::memcpy(thread.vector_registers.data(), context.uc_mcontext.fpregs->_xmm,
                sizeof thread.vector_registers);
  }
  return thread;
}

}  // namespace heapvet::preload
