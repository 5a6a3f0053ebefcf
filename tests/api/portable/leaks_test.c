/* heapvet.h: the search for lost blocks, and scopes. */
#include "esp_heap_caps_init.h"
#include "esp_heap_trace.h"
#include "fixture.h"
#include "test_platform.h"

#if defined(CONFIG_HEAPVET_SITES) && CONFIG_HEAPVET_SITE_COUNT > 16
#define NAMES_SITES 1
#else
#define NAMES_SITES 0
#endif

static unsigned char scratch[HEAPVET_SCAN_BYTES(300)];

#if defined(CONFIG_HEAPVET_LEAK_SCAN)

/* Inverted, so that they are no pointers. */
static uintptr_t hidden[8];
static size_t hidden_count;
static void* volatile kept;
static uint32_t own_caps;
static uintptr_t before_lose;
static uintptr_t after_lose;

/* A heap inside bss, to which no other case has left a pointer. Each case gets a new one. */
static void begin(void) {
  static _Alignas(16) unsigned char memory[6][1280 * WORD];
  static size_t used;
  CHECK_LT(used, COUNT_OF(memory));
  own_caps = new_caps();
  const uint32_t caps[3] = {own_caps, 0, 0};
  const intptr_t start = (intptr_t)memory[used++];
  CHECK_EQ(heap_caps_add_region_with_caps(caps, start, start + (intptr_t)sizeof memory[0] - 16),
           ESP_OK);
}

static void** shown(size_t index) {
  return (void**)~hidden[index];
}

static void lose(size_t size) {
  before_lose = here();
  void* block = heap_caps_calloc(1, size, own_caps);
  after_lose = here();
  CHECK(block != NULL);
  hidden[hidden_count++] = ~(uintptr_t)block;
}

static void free_hidden(void) {
  kept = NULL;
  while (hidden_count != 0) {
    heap_caps_free(shown(--hidden_count));
  }
}

static void wipe_stack(void) {
  volatile uintptr_t words[200];
  for (size_t i = 0; i != COUNT_OF(words); ++i) {
    words[i] = 0;
  }
}

static heapvet_leaks_t lost;

static size_t search(void) {
  start_capture();
  const heapvet_verdict_t verdict = heapvet_find_leaks(scratch, sizeof scratch, &lost);
  CHECK_EQ(verdict, lost.blocks != 0 ? HEAPVET_FAILED : HEAPVET_PASSED);
  return lost.bytes;
}

#define LOST_BYTES() (wipe_stack(), search())

static void link_blocks(size_t from, size_t to) {
  shown(from)[1] = shown(to);
}

static void keep(size_t index, size_t offset) {
  kept = (char*)shown(index) + offset;
}

static volatile size_t three = 3;

TEST(chains_and_cycles_are_lost_unless_something_points_into_them) {
  begin();
  CHECK_EQ(LOST_BYTES(), 0);
  CHECK_CONTAINS(captured(), "heapvet: end of leak scan: 0 sites lost 0 bytes in 0 blocks\n");
  for (size_t i = 0; i != three; ++i) {
    lose(40);
  }
  link_blocks(0, 1);
  link_blocks(1, 2);
  link_blocks(2, 1);
  CHECK_EQ(LOST_BYTES(), 120);
  CHECK_EQ(lost.blocks, 3);
  expect("heapvet: lost 120 bytes in 3 blocks, by");
  if (NAMES_SITES) {
    CHECK_BETWEEN(before_lose, lost.largest.stack.frames[0], after_lose);
    expect_stack(lost.largest.stack);
    expect("\nheapvet: end of leak scan: 1 sites lost 120 bytes in 3 blocks\n");
  }
  CHECK_CONTAINS(captured(), expected());
  keep(0, 39);
  CHECK_EQ(LOST_BYTES(), 0);
  keep(2, 0);
  CHECK_EQ(LOST_BYTES(), 40);
  keep(0, 40);
  CHECK_EQ(LOST_BYTES(), 120);
  free_hidden();
}

static void free_the_holder(void) {
  void** holder = heap_caps_malloc(16 * WORD, own_caps);
  holder[8] = shown(0);
  heap_caps_free(holder);
}

static void check_with_pointer_on_stack(void) {
  void* volatile pointer = shown(0);
  CHECK_EQ(LOST_BYTES(), 0);
  CHECK(pointer != NULL);
}

TEST(the_stack_is_a_root_but_freed_memory_and_the_trace_are_not) {
  static heap_trace_record_t records[4];
  begin();
  heap_trace_init_standalone(records, COUNT_OF(records));
  heap_trace_start(HEAP_TRACE_ALL);
  lose(24);
  free_the_holder();
  CHECK_EQ(LOST_BYTES(), 24);
  check_with_pointer_on_stack();
  free_hidden();
  heap_trace_stop();
  memset(records, 0, sizeof records);
}

static void set_root(bool is_added) {
  if (is_added) {
    CHECK(heapvet_add_root(shown(0) + 1, WORD));
  } else {
    heapvet_remove_root(shown(0) + 1);
  }
}

TEST(an_added_root_keeps_blocks_alive) {
  begin();
  lose(32);
  lose(64);
  link_blocks(0, 1);
  set_root(true);
  CHECK_LE(LOST_BYTES(), 32);
  set_root(false);
  CHECK_EQ(LOST_BYTES(), 96);
  CHECK(!heapvet_add_root(NULL, 4) && !heapvet_add_root(scratch, 0));
  for (size_t i = 0; i != HEAPVET_MAX_ROOTS + 1; ++i) {
    CHECK_EQ(heapvet_add_root(scratch, 4), i != HEAPVET_MAX_ROOTS);
  }
  heapvet_remove_root(scratch);
  free_hidden();
}

static void nest_a_heap(void) {
  enum { size = 640 * WORD };
  const intptr_t start = (intptr_t)heap_caps_calloc(1, size, own_caps);
  const uint32_t caps[3] = {new_caps(), 0, 0};
  CHECK_EQ(heap_caps_add_region_with_caps(caps, start, start + size), ESP_OK);
  lose(16);
  own_caps = caps[0];
}

TEST(a_heap_inside_a_block_is_searched_too) {
  begin();
  lose(8);
  nest_a_heap();
  lose(32);
  CHECK_EQ(LOST_BYTES(), 56);
  keep(2, 0);
  CHECK_EQ(LOST_BYTES(), 24);
  free_hidden();
}

static volatile unsigned moves;

/* Moves the only pointer to a block into a new holder. */
static void move_holder(void) {
  void** old_holder = kept;
  void** holder = heap_caps_malloc(4 * WORD, own_caps);
  holder[3] = old_holder[3];
  kept = holder;
  heap_caps_free(old_holder);
  ++moves;
}

TEST(blocks_that_come_and_go_during_a_search_are_not_lost) {
  begin();
  kept = heap_caps_calloc(4, WORD, own_caps);
  test_start_interrupts(move_holder);
  while (moves < 20) {
    CHECK_EQ(search(), 0);
  }
  test_stop_interrupts();
  heap_caps_free(kept);
  kept = NULL;
}

TEST(too_little_scratch_memory_is_no_clean_result) {
  void* first = allocate(8);
  void* second = allocate(8);
  start_capture();
  CHECK_EQ(heapvet_find_leaks(scratch, HEAPVET_SCAN_BYTES(1), NULL), HEAPVET_NOT_CHECKED);
  unsigned blocks = 0;
  unsigned bytes = 0;
  CHECK_EQ(sscanf(captured(), "heapvet: no leak scan: %u blocks need %u bytes", &blocks, &bytes),
           2);
  CHECK_EQ(heapvet_find_leaks(scratch + 1, bytes, NULL), HEAPVET_PASSED);
  CHECK_EQ(heapvet_find_leaks(NULL, 0, NULL), HEAPVET_NOT_CHECKED);
  heap_caps_free(first);
  heap_caps_free(second);
}

#else

TEST(a_search_that_is_off_says_so) {
  start_capture();
  CHECK_EQ(heapvet_find_leaks(scratch, sizeof scratch, NULL), HEAPVET_NOT_CHECKED);
  CHECK_TEXT(captured(), "heapvet: no leak scan: set CONFIG_HEAPVET_LEAK_SCAN\n");
}

#endif

#if defined(CONFIG_HEAPVET_SCOPES)

static heapvet_scope_t open_scope(void) {
  return heapvet_scope_begin(HEAPVET_SCOPE_WITHOUT_MALLOC);
}

TEST(freeing_an_older_block_of_the_same_site_hides_no_leak) {
  void* blocks[2];
  heapvet_scope_t scope = {0};
  const uint32_t caps = ARENA;
  const uintptr_t before = here();
  for (volatile size_t i = 0; i != 2; ++i) {
    scope = i == 1 ? open_scope() : scope;
    blocks[i] = heap_caps_malloc(100, caps);
  }
  const uintptr_t after = here();
  heap_caps_free(blocks[0]);
  start_capture();
  heapvet_scope_result_t result;
  CHECK_EQ(heapvet_scope_end(scope, HEAPVET_ANY_PEAK, &result), HEAPVET_FAILED);
  CHECK(result.leaks.bytes == 100 && result.leaks.blocks == 1);
  // Even where the table of sites is full.
  CHECK_BETWEEN(before, result.leaks.largest.stack.frames[0], after);
  expect("heapvet: scope leaked 100 bytes in 1 blocks, by");
  expect_stack(result.leaks.largest.stack);
  expect("\n");
  CHECK_OUTPUT();
  CHECK_EQ(heapvet_scope_end(scope, HEAPVET_ANY_PEAK, NULL), HEAPVET_NOT_CHECKED);
  scope = open_scope();
  heap_caps_free(blocks[1]);
  CHECK_EQ(heapvet_scope_end(scope, 0, NULL), HEAPVET_PASSED);
}

TEST(scopes_nest_and_each_has_its_own_peak) {
  start_capture();
  const heapvet_scope_t outer = open_scope();
  void* early = allocate(500);
  const heapvet_scope_t inner = open_scope();
  void* late = allocate(200);
  heap_caps_free(early);
  heap_caps_free(allocate(100));
  heapvet_scope_result_t result;
  CHECK_EQ(heapvet_scope_end(inner, 300, &result), HEAPVET_FAILED);
  CHECK(result.leaks.bytes == 200 && result.peak_bytes == 300);
  CHECK(strstr(captured(), "peaked") == NULL);
  heap_caps_free(late);
  CHECK_EQ(heapvet_scope_end(outer, 699, &result), HEAPVET_FAILED);
  CHECK(result.leaks.blocks == 0 && result.peak_bytes == 700);
  CHECK_CONTAINS(captured(), "heapvet: scope peaked at 700 bytes, over its limit of 699, by");
  CHECK_CONTAINS(captured(), "heapvet: scope's largest block had 500 bytes, by");
}

TEST(a_scope_that_cannot_see_everything_does_not_pass) {
  start_capture();
  heapvet_scope_t scopes[HEAPVET_MAX_SCOPES + 1];
  for (size_t i = 0; i != COUNT_OF(scopes); ++i) {
    scopes[i] = open_scope();
  }
  for (size_t i = 0; i != COUNT_OF(scopes); ++i) {
    CHECK_EQ(heapvet_scope_end(scopes[i], 0, NULL),
             i != HEAPVET_MAX_SCOPES ? HEAPVET_PASSED : HEAPVET_NOT_CHECKED);
  }
#if !defined(CONFIG_HEAPVET_REPLACE_MALLOC)
  CHECK_EQ(heapvet_scope_end(heapvet_scope_begin(0), 0, NULL), HEAPVET_NOT_CHECKED);
  CHECK_CONTAINS(captured(), "malloc and new do not use this heap");
#endif
#if CONFIG_HEAPVET_SCOPE_BLOCKS <= 128
  const heapvet_scope_t scope = open_scope();
  static void* blocks[CONFIG_HEAPVET_SCOPE_BLOCKS + 1];
  for (size_t i = 0; i != COUNT_OF(blocks); ++i) {
    blocks[i] = allocate(4);
  }
  for (size_t i = 0; i != COUNT_OF(blocks); ++i) {
    heap_caps_free(blocks[i]);
  }
  CHECK_EQ(heapvet_scope_end(scope, HEAPVET_ANY_PEAK, NULL), HEAPVET_NOT_CHECKED);
  CHECK_CONTAINS(captured(), "raise CONFIG_HEAPVET_SCOPE_BLOCKS");
#endif
}

#else

TEST(scopes_that_are_off_do_not_pass) {
  start_capture();
  CHECK_EQ(heapvet_scope_end(heapvet_scope_begin(0), HEAPVET_ANY_PEAK, NULL), HEAPVET_NOT_CHECKED);
  CHECK_CONTAINS(captured(), "heapvet: scope not checked: set CONFIG_HEAPVET_SITES");
}

#endif
