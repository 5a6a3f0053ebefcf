/* Heaps of the tests' own, and what the library says and reports. */
#pragma once

#include <stdio.h>
#include <string.h>

#include "configuration.h"
#include "esp_heap_caps.h"
#include "heapvet.h"
#include "test.h"

#ifdef __cplusplus
extern "C" {
#endif

/** `caps` is made of bits that no chip uses, and matches no other heap. */
struct Region {
  uint32_t caps;
  unsigned char* start;
  size_t size;
};

/** Heaps cannot be removed, so these three are for the cases that need them. */
uint32_t new_caps(void);
unsigned char* new_memory(size_t size);
struct Region new_region(size_t size);
bool is_in(struct Region region, const void* pointer);

/** 16 KiB that every case finds empty, with nothing in quarantine, and must leave empty. */
struct Region arena(void);
#define ARENA (arena().caps)
/** From the arena, and never NULL. */
unsigned char* allocate(size_t size);

/** Runs a case with faults recorded, and checks that it has cleaned up and expected them all. */
bool run_in_fixture(void (*body)(void));

/** Sends the library's output to `captured`, which starts empty. */
void start_capture(void);
const char* captured(void);

/** Builds the text that `captured` should be, from empty at each start of a capture. */
__attribute__((format(printf, 1, 2))) void expect(const char* format, ...);
void expect_stack(heapvet_stack_t stack);
const char* expected(void);
/** For `0x%lx`, as C libraries differ on `%p`. */
#define HEX(pointer) ((unsigned long)(uintptr_t)(pointer))
#define CHECK_OUTPUT() CHECK_TEXT(captured(), expected())

/** A copy of the one fault since the last call. */
const heapvet_fault_t* take_fault(void);
/** Returns how many there were. */
size_t forget_faults(void);

/** The caller's place in the code. A call that stands between two of these returns between them. */
uintptr_t here(void);
#define CHECK_BETWEEN(before, code, after)     \
  do {                                         \
    const uintptr_t place = (uintptr_t)(code); \
    CHECK_LT(before, place);                   \
    CHECK_LT(place, after);                    \
  } while (0)

bool is_all(const void* memory, size_t size, unsigned char value);
/** Hides a pointer's origin, so that the compiler lets a test misuse it. */
unsigned char* opaque(const void* pointer);
/** The same numbers in every run. */
size_t random_below(size_t limit);

#ifdef __cplusplus
}
#endif
