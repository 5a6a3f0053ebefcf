/* The ready DebugMonitor handler finds the stacked PC on either stack. QEMU cannot raise that
 * exception, so a supervisor call stands in for it. */
#include <stdlib.h>

#include "heapvet_watchpoint.h"

static volatile uintptr_t trapped_pc;

bool heapvet_handle_watchpoint(uintptr_t pc, const uintptr_t* registers) {
  trapped_pc = pc;
  return registers == NULL;
}

__attribute__((naked)) void arm_svc_isr(void) {
  __asm__("b heapvet_watchpoint_trap");
}

static bool finds_pc(void) {
  uintptr_t pc = 0;
  __asm__ volatile("adr %0, 1f\nsvc 0\n1:" : "=r"(pc) : : "memory");
  return trapped_pc == pc;
}

int main(void) {
  static uint64_t handler_stack[128];
  const bool finds_on_main_stack = finds_pc();
  trapped_pc = 0;
  __asm__ volatile("mov r0, sp\nmsr psp, r0\nmsr control, %0\nisb\nmsr msp, %1"
                   :
                   : "r"(2), "r"(handler_stack + 128)
                   : "r0", "memory");
  exit(finds_on_main_stack && finds_pc() ? EXIT_SUCCESS : EXIT_FAILURE);
}
