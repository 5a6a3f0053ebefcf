/* What a workload needs around it: its heap, and a memset and memcpy that move words, as a chip's
 * ROM has. picolibc's move bytes. */
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "esp_heap_caps.h"
#include "esp_heap_caps_init.h"

typedef uint32_t __attribute__((may_alias)) word_t;

void bench_heap_init(void* start, size_t size) {
  const uint32_t caps[3] = {MALLOC_CAP_DEFAULT | MALLOC_CAP_8BIT | MALLOC_CAP_INTERNAL};
  if (heap_caps_add_region_with_caps(caps, (intptr_t)start, (intptr_t)start + (intptr_t)size) !=
      ESP_OK) {
    printf("bench_heap_init: %zu bytes at %p cannot be a heap\n", size, start);
    exit(2);
  }
}

/* NOLINTBEGIN(readability-inconsistent-declaration-parameter-name) */
void* memset(void* destination, int value, size_t size) {
  uint8_t* to = destination;
  const uint8_t* const end = to + size;
  while (to != end && (uintptr_t)to % sizeof(word_t) != 0) {
    *to++ = (uint8_t)value;
  }
  const word_t word = (uint8_t)value * 0x01010101U;
  for (const uint8_t* const last = end - (size_t)(end - to) % sizeof word; to != last;
       to += sizeof word) {
    *(word_t*)to = word;
  }
  while (to != end) {
    *to++ = (uint8_t)value;
  }
  return destination;
}

void* memcpy(void* restrict destination, const void* restrict source, size_t size) {
  uint8_t* to = destination;
  const uint8_t* from = source;
  const uint8_t* const end = to + size;
  if (((uintptr_t)to | (uintptr_t)from) % sizeof(word_t) == 0) {
    for (const uint8_t* const last = end - size % sizeof(word_t); to != last;
         to += sizeof(word_t), from += sizeof(word_t)) {
      *(word_t*)to = *(const word_t*)from;
    }
  }
  while (to != end) {
    *to++ = *from++;
  }
  return destination;
}
/* NOLINTEND(readability-inconsistent-declaration-parameter-name) */
