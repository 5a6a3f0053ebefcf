/* The port as a replacement for heap_5.c, driven through the stand-in kernel. This program has no
 * ucHeap, so it links only if the port does without. */
#include <setjmp.h>
#include <stdlib.h>
#include <string.h>

#include "FreeRTOS.h"
#include "esp_heap_caps.h"
#include "heapvet.h"
#include "heapvet_bare_metal.h"
#include "tests/api/harness/test.h"

static uint8_t memory[3][16384];
static char printed[256];
static jmp_buf after_halt;

void record_malloc(void* pointer, size_t size) {
  (void)pointer, (void)size;
}
void record_free(void* pointer, size_t size) {
  (void)pointer, (void)size;
}
void vApplicationMallocFailedHook(void) {}

void heapvet_halt(void) {
  longjmp(after_halt, 1);
}

static void keep_text(const char* text, size_t size, void* user_data) {
  (void)user_data;
  const size_t room = sizeof printed - 1 - strlen(printed);
  strncat(printed, text, size < room ? size : room);
}

/// Returns what was printed if it halts, and else nothing.
static const char* refusal_of(uint8_t* start, size_t size) {
  printed[0] = '\0';
  heapvet_set_output(keep_text, NULL);
  if (setjmp(after_halt) != 0) {
    return printed;
  }
  if (size == 0) {
    (void)pvPortMalloc(1);
  } else {
    vPortDefineHeapRegions((const HeapRegion_t[]){{start, size}, {NULL, 0}});
  }
  return "";
}

// The cases run in this order, on one heap.

TEST(allocating_too_early_names_the_cause) {
  CHECK_CONTAINS(refusal_of(NULL, 0), "there is no heap: call vPortDefineHeapRegions first");
}

TEST(every_region_serves_whatever_its_order_and_alignment) {
  const HeapRegion_t regions[] = {
      {memory[1] + 3, sizeof memory[1] - 3}, {memory[0], sizeof memory[0]}, {NULL, 0}};
  vPortDefineHeapRegions(regions);
  const size_t free_bytes = xPortGetFreeHeapSize();
  const uintptr_t first = (uintptr_t)pvPortMalloc(10000) - (uintptr_t)memory;
  const uintptr_t second = (uintptr_t)pvPortMalloc(10000) - (uintptr_t)memory;
  CHECK_EQ(first / sizeof memory[0] + second / sizeof memory[0], 1);
  CHECK(pvPortMalloc(10000) == NULL);

  // As a program does before it starts the scheduler again.
  vPortHeapResetState();
  vPortDefineHeapRegions(regions);
  HeapStats_t stats;
  vPortGetHeapStats(&stats);
  CHECK_EQ(stats.xAvailableHeapSpaceInBytes, free_bytes);
  CHECK_EQ(stats.xNumberOfFreeBlocks, 2);
}

TEST(a_bad_region_names_the_cause) {
  CHECK_CONTAINS(refusal_of(memory[2], 16), "vPortDefineHeapRegions: 16 bytes at 0x");
  CHECK_CONTAINS(refusal_of(memory[2], 16), "too small");
  CHECK_CONTAINS(refusal_of(memory[2] - 8, 8192), "it overlaps another region");
  CHECK_CONTAINS(refusal_of(memory[0] + 4096, 8192), "it overlaps another region");
  CHECK_CONTAINS(refusal_of(NULL, 8192), "it is not a range of addresses");
}

int main(void) {
  return test_run_cases(NULL, test_attempt);
}
