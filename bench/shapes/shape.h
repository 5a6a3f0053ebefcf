/* What the workloads of this folder share: counted calls, seeded sizes and the closing line. */
#pragma once

#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

#include "esp_heap_caps.h"
#if BENCH_TRACE
#include "esp_heap_trace.h"
#endif

enum { heap_bytes = 320000 * BENCH_SCALE, most_blocks = 3000 * BENCH_SCALE, step_count = 20000 };

void bench_heap_init(void* start, size_t size);

typedef struct {
  uint64_t total;
  uint32_t calls;
  uint32_t worst;
} cost_t;

static _Alignas(16) uint8_t memory[heap_bytes];
static void* blocks[most_blocks];
static cost_t on_malloc;
static cost_t on_free;
static unsigned failed;

static inline uint32_t instructions(void) {
  uint32_t count = 0;
  __asm__ volatile("csrr %0, minstret" : "=r"(count) : : "memory");
  return count;
}

static inline void charge(cost_t* cost, uint32_t spent) {
  cost->total += spent;
  cost->worst = spent > cost->worst ? spent : cost->worst;
  ++cost->calls;
}

/* Stores what `call` returns in `result`. A macro, so that each use is a call site of its own. */
#define COUNT_ALLOCATION(result, call)           \
  do {                                           \
    const uint32_t before = instructions();      \
    (result) = (call);                           \
    charge(&on_malloc, instructions() - before); \
    failed += (result) == NULL;                  \
  } while (0)

static inline void count_free(void** block) {
  if (*block != NULL) {
    const uint32_t before = instructions();
    heap_caps_free(*block);
    charge(&on_free, instructions() - before);
    *block = NULL;
  }
}

static inline uint32_t random_below(uint32_t limit) {
  static uint32_t state = 0x1BADCAFE;
  state = state * 1664525 + 1013904223;
  return (uint32_t)(((uint64_t)state * limit) >> 32);
}

/* From 8 bytes to 2 KB, each doubling two thirds as likely as the one before. */
static inline size_t random_size(void) {
  uint32_t least = 8;
  while (least != 1024 && random_below(3) != 0) {
    least *= 2;
  }
  return least + random_below(least);
}

/* Runs `step` until the heap has settled, and again to count. */
static inline int measure(void (*step)(void)) {
#if BENCH_TRACE
  static heap_trace_record_t records[most_blocks + 100];
  heap_trace_init_standalone(records, most_blocks + 100);
  heap_trace_start(HEAP_TRACE_LEAKS);
#endif
  for (int i = 0; i != step_count * BENCH_SCALE; ++i) {
    step();
  }
  on_malloc = on_free = (cost_t){0};
  failed = 0;
  for (int i = 0; i != step_count; ++i) {
    step();
  }
  const bool intact = heap_caps_check_integrity_all(true);
  printf(
      "malloc_mean=%u malloc_worst=%u free_mean=%u free_worst=%u free_bytes=%u largest=%u "
      "failed=%u intact=%d\n",
      (unsigned)(on_malloc.total / on_malloc.calls), (unsigned)on_malloc.worst,
      (unsigned)(on_free.total / on_free.calls), (unsigned)on_free.worst,
      (unsigned)heap_caps_get_free_size(MALLOC_CAP_DEFAULT),
      (unsigned)heap_caps_get_largest_free_block(MALLOC_CAP_DEFAULT), failed, intact);
  exit(intact ? 0 : 1);
}
