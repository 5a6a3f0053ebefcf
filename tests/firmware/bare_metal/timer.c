/* What the API's portable tests need, with a real timer interrupt. */
#include <stddef.h>

#include "test_platform.h"

static void (*volatile interrupt_handler)(void);

static void start_timer(uint32_t instructions);
static void stop_timer(void);

/* The pause varies, so that interrupts come at ever different places. */
static void tick(void) {
  static uint32_t state;
  stop_timer();
  if (interrupt_handler != NULL) {
    interrupt_handler();
    state = state * 1664525 + 1013904223;
    start_timer(400 + (state >> 20));
  }
}

#if defined(__riscv)

/* QEMU's `virt` machine, where a tick of the clock is 100 instructions. */
static volatile uint64_t* const timer_limit = (volatile uint64_t*)0x02004000;
static volatile uint64_t* const timer_now = (volatile uint64_t*)0x0200bff8;
static uintptr_t usual_vector;

static void start_timer(uint32_t instructions) {
  *timer_limit = *timer_now + instructions / 100;
}

static void stop_timer(void) {
  *timer_limit = *timer_now + UINT32_MAX;
}

__attribute__((interrupt("machine"), aligned(4))) static void on_trap(void) {
  intptr_t cause = 0;
  __asm__ volatile("csrr %0, mcause" : "=r"(cause));
  if (cause < 0) {
    tick();
  } else {
    // The instruction traps again, into the handler that prints it and exits.
    __asm__ volatile("csrw mtvec, %0" : : "r"(usual_vector));
  }
}

__attribute__((constructor)) static void connect_timer(void) {
  stop_timer();
  __asm__ volatile("csrrw %0, mtvec, %1" : "=r"(usual_vector) : "r"(on_trap));
  __asm__ volatile("csrs mie, %0\ncsrsi mstatus, 8" : : "r"(1 << 7));
}

#else

/* SysTick on QEMU's `mps2-an385`, where a tick of the clock is 40 instructions. */
static volatile uint32_t* const systick = (volatile uint32_t*)0xe000e010;

static void start_timer(uint32_t instructions) {
  systick[1] = instructions / 40;
  systick[2] = 0;
  systick[0] = 7;
}

static void stop_timer(void) {
  systick[0] = 0;
}

void arm_systick_isr(void) {
  tick();
}

#endif

void test_start_interrupts(void (*handler)(void)) {
  interrupt_handler = handler;
  start_timer(400);
}

void test_stop_interrupts(void) {
  interrupt_handler = NULL;
  stop_timer();
}

void test_on_output(void) {}

uintptr_t test_code_in_file(uintptr_t code) {
  return code;
}
