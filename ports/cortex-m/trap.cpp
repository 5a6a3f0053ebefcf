// The ready DebugMonitor handler.
#include "heapvet_watchpoint.h"
#include "runtime/api/console.hpp"
#include "runtime/api/platform.hpp"

/// `frame` is what the exception has stacked.
extern "C" [[gnu::used]] void heapvet_on_trap(const std::uintptr_t* frame) {
  using namespace heapvet;
  constexpr std::size_t pc_index = 6;
  if (!heapvet_handle_watchpoint(frame[pc_index], nullptr)) {
    Printer{Channel::error}.print("unhandled debug event at 0x%08zx\n",
                                  std::size_t{frame[pc_index]});
    Platform::abort("");
  }
}

// Bit 2 of the exception's return value says which stack has the frame. The M0 has these
// instructions too.
[[gnu::naked]] void heapvet_watchpoint_trap() {
  asm(R"(
    .syntax unified
    mov r1, lr
    mrs r0, msp
    lsls r1, r1, #29
    bpl 1f
    mrs r0, psp
1:  push {r4, lr}
    bl heapvet_on_trap
    pop {r4, pc}
  )");
}
