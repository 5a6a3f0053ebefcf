/* Firmware that traces to the host. SCENARIO names the function to run. */
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

#include "esp_heap_trace.h"
#include "heapvet_trace.h"
#include "tests/tohost/workload.h"

enum { rounds = 300 };

static void* volatile kept;
static volatile bool is_in_interrupt;
static volatile int interrupt_rounds;

static void serve_interrupt(void) {
  is_in_interrupt = true;
  kept = malloc(7); /* mark: interrupt */
  for (int round = 0; round != interrupt_rounds; ++round) {
    free(malloc(1));
  }
  is_in_interrupt = false;
}

#if defined(__riscv)
static volatile uint32_t* const software_interrupt = (volatile uint32_t*)0x2000000;

__attribute__((interrupt, aligned(4))) static void on_trap(void) {
  *software_interrupt = 0;
  serve_interrupt();
}

static void interrupt(void) {
  __asm__ volatile("csrw mtvec, %0\ncsrsi mie, 8\ncsrsi mstatus, 8" : : "r"(on_trap));
  *software_interrupt = 1;
  while (*software_interrupt != 0) {
  }
}
#else
void arm_pendsv_isr(void) {
  serve_interrupt();
}

static void interrupt(void) {
  *(volatile uint32_t*)0xe000ed04 = 1U << 28U;
  __asm__ volatile("dsb\nisb" : : : "memory");
}
#endif

static void start(void) {
  ESP_ERROR_CHECK(heap_trace_init_tohost());
  ESP_ERROR_CHECK(heap_trace_start(HEAP_TRACE_LEAKS));
}

void run_guide(void) {
  for (int pass = 0; pass != 2; ++pass) {
    start();
    run_workload(rounds);
    ESP_ERROR_CHECK(heap_trace_stop());
  }
}

void run_exit(void) {
  start();
  run_workload(rounds);
}

void run_crash(void) {
  run_exit();
  abort();
}

void run_semihosting(void) {
  ESP_ERROR_CHECK(heapvet_trace_to_file(NULL));
  start();
  interrupt();
  run_workload(rounds);
  abort();
}

/* Busy every other time. It prints in hexadecimal. */
static ptrdiff_t write_uart(const void* data, size_t size, void* context) {
  static unsigned calls;
  (void)context;
  if (is_in_interrupt) {
    abort();
  }
  const size_t taken = ++calls % 2 == 0 ? 0 : size;
  for (size_t i = 0; i != taken; ++i) {
    printf("%02x", ((const uint8_t*)data)[i]);
  }
  return (ptrdiff_t)taken;
}

void run_uart(void) {
  ESP_ERROR_CHECK(heapvet_trace_to_writer(write_uart, NULL, NULL));
  start();
  interrupt_rounds = rounds;
  interrupt();
  /* The ring is full, and nothing has waited yet. */
  run_workload(rounds);
  ESP_ERROR_CHECK(heap_trace_stop());
  printf("\n%zu\n", heapvet_trace_dropped());
}

int main(void) {
  SCENARIO();
  return EXIT_SUCCESS;
}
