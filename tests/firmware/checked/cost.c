/* Counts the instructions that checked accesses cost on RV32, for docs/checked-accesses.md. It is
 * built with and without them. */
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "esp_heap_caps.h"

static inline uint32_t instructions(void) {
  uint32_t count = 0;
  __asm__ volatile("csrr %0, minstret" : "=r"(count) : : "memory");
  return count;
}

#define MEASURE(name, statement)                                       \
  do {                                                                 \
    const uint32_t before = instructions();                            \
    statement;                                                         \
    printf("%s: %u\n", name, (unsigned)(instructions() - before - 1)); \
  } while (0)

__attribute__((noipa)) static void write_word(uint32_t* at) {
  *at = 1;
}

__attribute__((noipa)) static void copy(void* to, const void* from, size_t size) {
  memcpy(to, from, size);
}

__attribute__((noipa)) static void sort(int* values, size_t count) {
  for (size_t sorted = 1; sorted < count; ++sorted) {
    const int value = values[sorted];
    size_t at = sorted;
    for (; at != 0 && values[at - 1] > value; --at) {
      values[at] = values[at - 1];
    }
    values[at] = value;
  }
}

__attribute__((noipa)) static void allocate_and_free(size_t size) {
  heap_caps_free(heap_caps_malloc(size, MALLOC_CAP_DEFAULT));
}

int main(void) {
  static uint32_t outside;
  uint32_t* small = malloc(32);
  uint32_t* large = malloc(4096);
  int* values = malloc(200 * sizeof *values);
  for (int i = 0; i != 200; ++i) {
    values[i] = i * 7919 % 200;
  }
  MEASURE("A word outside the heap", write_word(&outside));
  MEASURE("A word in a block", write_word(small + 1));
  MEASURE("A word in the middle of a large block", write_word(large + 512));
  MEASURE("The last word of a block", write_word(small + 7));
  MEASURE("memcpy of 32 bytes", copy(small, large, 32));
  MEASURE("memcpy of 2 KiB", copy(large, large + 512, 2048));
  MEASURE("Sorting 200 integers", sort(values, 200));
  // The first round finds the call stacks.
  for (volatile int round = 0; round != 2; ++round) {
    MEASURE("Allocating and freeing 32 bytes", allocate_and_free(32));
    MEASURE("Allocating and freeing 1 MiB", allocate_and_free(1 << 20));
  }
  exit(0);
}
