/* Why an allocation failed, and failures on request. Only a few failures in a row are explained, so
 * these cases are linked before the others that have any. */
#include <stdlib.h>

#include "fixture.h"
#include "test_platform.h"

#if defined(CONFIG_HEAPVET_EXPLAIN_FAILURES)

TEST(a_fragmented_heap_names_the_block_that_splits_it) {
  const uint32_t caps = ARENA;
  void* first = allocate(5000);
  void* splitter = allocate(16);
  void* second = allocate(5000);
  void* rest = allocate(heap_caps_get_largest_free_block(caps));
  heap_caps_free(first);
  heap_caps_free(second);
  start_capture();
  const uintptr_t before = here();
  CHECK_EQ(heap_caps_malloc(8000, caps), NULL);
  const uintptr_t after = here();
  expect("heapvet: no memory for 8000 bytes with caps 0x%08lx: fragmented\n", HEX(caps));
  expect("heapvet: such memory has %zu bytes free, largest %zu,", heap_caps_get_free_size(caps),
         heap_caps_get_largest_free_block(caps));
  CHECK_CONTAINS(captured(), expected());
  CHECK_CONTAINS(captured(), "heapvet: asked by 0x");
  CHECK_BETWEEN(test_code_in_file(before), strtoul(strstr(captured(), "asked by") + 9, NULL, 16),
                test_code_in_file(after));
#if defined(CONFIG_HEAPVET_SITES)
  CHECK_CONTAINS(captured(), "heapvet: holder has ");
#endif
  heap_caps_free(splitter);
  const char* line = expected() + strlen(expected());
  const size_t hole = 5000 + 16 + 5000 + 2 * BLOCK_OVERHEAD;
  expect("heapvet: splitter has 16 bytes at 0x%08lx in a hole of %zu, by", HEX(splitter), hole);
  CHECK_CONTAINS(captured(), line);
  line += strlen(line);
  expect("heapvet: freeing those would open %zu bytes\nheapvet: end of failure, after 0", hole);
  CHECK_CONTAINS(captured(), line);
  heap_caps_free(allocate(8000));
  heap_caps_free(rest);
}

TEST(a_failure_is_explained_once_for_a_retry_loop_and_not_for_a_first_choice) {
  start_capture();
  heap_caps_free(heap_caps_malloc_prefer(64, 2, MALLOC_CAP_INVALID, ARENA));
  CHECK_TEXT(captured(), "");
  for (volatile int i = 0; i != 50; ++i) {
    CHECK_EQ(heap_caps_malloc(64 << 20, ARENA), NULL);
  }
  CHECK_CONTAINS(captured(), ": exhausted\n");
  CHECK(strstr(captured() + 1, "heapvet: no memory") == NULL);
  CHECK(strstr(captured(), "splitter") == NULL);
  start_capture();
  CHECK_EQ(heap_caps_malloc(20000, ARENA), NULL);
  CHECK_CONTAINS(captured(), ": wrong-capabilities\n");
  CHECK_CONTAINS(captured(), "heapvet: end of failure, after 49 not shown\n");
}

#else

TEST(a_failure_is_silent_unless_configured) {
  start_capture();
  CHECK_EQ(heap_caps_malloc(20000, ARENA), NULL);
  CHECK_TEXT(captured(), "");
}

#endif

#if defined(CONFIG_HEAPVET_FAILURE_INJECTION)

TEST(only_the_nth_call_fails_whatever_its_kind) {
  enum { calls = 5 };
  start_capture();
  for (size_t nth = 0; nth <= calls + 1; ++nth) {
    void* old = allocate(8);
    CHECK(heapvet_fail_allocation(nth));
    void* blocks[calls];
    blocks[0] = heap_caps_malloc(8, ARENA);
    CHECK_EQ(heap_caps_malloc(0, ARENA), NULL);
    blocks[1] = heap_caps_calloc_prefer(1, 8, 3, MALLOC_CAP_INVALID, ARENA, ARENA);
    blocks[2] = heap_caps_realloc(old, 64, ARENA);
    blocks[3] = heap_caps_malloc_default(8);
    blocks[4] = heap_caps_aligned_alloc(32, 8, ARENA);
    CHECK_EQ(heapvet_count_allocations(), calls);
    heapvet_fail_allocation(0);
    heap_caps_free(blocks[2] == NULL ? old : NULL);
    for (size_t i = 0; i != calls; ++i) {
      CHECK_EQ(blocks[i] == NULL, i + 1 == nth);
      heap_caps_free(blocks[i]);
    }
  }
  CHECK_TEXT(captured(), "");
}

#else

TEST(injection_that_is_off_says_so) {
  CHECK(!heapvet_fail_allocation(1));
  heap_caps_free(allocate(8));
}

#endif
