/* esp_heap_trace.h. */
#include "esp_heap_caps_init.h"
#include "esp_heap_trace.h"
#include "fixture.h"
#include "test_platform.h"

static heap_trace_record_t buffer[100];

#if defined(CONFIG_HEAP_TRACING_STANDALONE)

#define DEPTH CONFIG_HEAP_TRACING_STACK_DEPTH

static void start(heap_trace_mode_t mode, size_t capacity) {
  // The buffer need not be zeroed.
  memset(buffer, 0xA5, sizeof buffer);
  CHECK_EQ(heap_trace_init_standalone(buffer, capacity), ESP_OK);
  CHECK_EQ(heap_trace_start(mode), ESP_OK);
}

static heap_trace_record_t record_at(size_t index) {
  heap_trace_record_t record;
  CHECK_EQ(heap_trace_get(index, &record), ESP_OK);
  return record;
}

static heap_trace_summary_t summary(void) {
  heap_trace_summary_t figures;
  CHECK_EQ(heap_trace_summary(&figures), ESP_OK);
  CHECK_EQ(figures.count, heap_trace_get_count());
  return figures;
}

static void expect_record(size_t index, const char* where) {
  const heap_trace_record_t record = record_at(index);
  expect("%6zu bytes (@ 0x%lx%s) allocated CPU %lu ccount 0x%08lx", record.size,
         HEX(record.address), where, HEX(record.ccount & 1), HEX(record.ccount & ~3U));
#if DEPTH > 0
  expect(" caller ");
  for (size_t i = 0; i != DEPTH && record.alloced_by[i] != NULL; ++i) {
    expect("0x%lx%s", HEX(test_code_in_file((uintptr_t)record.alloced_by[i])),
           i != DEPTH - 1 ? ":" : "");
  }
  for (size_t i = 0; i != DEPTH && record.freed; ++i) {
    const uintptr_t frame = (uintptr_t)record.freed_by[i];
    expect("%s0x%lx", i == 0 ? "\nfreed by " : ":", HEX(frame != 0 ? test_code_in_file(frame) : 0));
  }
  expect("\n");
#else
  expect("%s\n", record.freed ? " freed" : "");
#endif
}

static void expect_totals(int allocations, int hits, int misses) {
#if defined(CONFIG_HEAP_TRACE_HASH_MAP)
  expect("hashmap: %d capacity (%d hits, %d misses)\n", CONFIG_HEAP_TRACE_HASH_MAP_SIZE, hits,
         misses);
#endif
  expect("total allocations: %d\ntotal frees: %d\n", allocations, hits + misses);
}

TEST(tracing_needs_a_buffer) {
  heap_trace_record_t record;
  CHECK(HEAP_TRACE_ALL == 0 && HEAP_TRACE_LEAKS == 1);
  CHECK_EQ(heap_trace_start(HEAP_TRACE_ALL), ESP_ERR_INVALID_STATE);
  CHECK_EQ(heap_trace_resume(), ESP_ERR_INVALID_STATE);
  CHECK_EQ(heap_trace_stop(), ESP_ERR_INVALID_STATE);
  CHECK_EQ(heap_trace_get(0, &record), ESP_ERR_INVALID_STATE);
  CHECK_EQ(heap_trace_init_standalone(NULL, 4), ESP_ERR_INVALID_ARG);
  CHECK_EQ(heap_trace_init_standalone(buffer, 0), ESP_ERR_INVALID_ARG);
  CHECK_EQ(heap_trace_init_tohost(), ESP_ERR_NOT_SUPPORTED);
  CHECK_EQ(heap_trace_summary(NULL), ESP_ERR_INVALID_ARG);
  start(HEAP_TRACE_ALL, 4);
  CHECK_EQ(heap_trace_get(0, NULL), ESP_ERR_INVALID_STATE);
  CHECK_EQ(heap_trace_get(0, &record), ESP_ERR_INVALID_ARG);
  CHECK_EQ(heap_trace_get(SIZE_MAX, &record), ESP_ERR_INVALID_ARG);
}

TEST(the_buffer_can_be_taken_back) {
  start(HEAP_TRACE_ALL, 4);
  void* block = allocate(8);
  CHECK_EQ(heap_trace_init_standalone(NULL, 0), ESP_ERR_INVALID_STATE);
  CHECK_EQ(heap_trace_stop(), ESP_OK);
  CHECK_EQ(heap_trace_init_standalone(NULL, 0), ESP_OK);
  memset(buffer, 0x5A, sizeof buffer);
  CHECK_EQ(heap_trace_resume(), ESP_ERR_INVALID_STATE);
  heap_caps_free(block);
  start_capture();
  heap_trace_dump();
  CHECK_CONTAINS(captured(), "====== Heap Trace: 0 records (0 capacity) ======\n====== Heap");
  CHECK(is_all(buffer, sizeof buffer, 0x5A));
}

TEST(stop_pause_and_resume_keep_the_records) {
  start(HEAP_TRACE_LEAKS, 8);
  CHECK_EQ(heap_trace_resume(), ESP_ERR_INVALID_STATE);
  CHECK_EQ(heap_trace_init_standalone(buffer, 8), ESP_ERR_INVALID_STATE);
  void* first = allocate(1);
  void* second = allocate(2);

  CHECK_EQ(heap_trace_alloc_pause(), ESP_OK);
  CHECK_EQ(heap_trace_alloc_pause(), ESP_ERR_INVALID_STATE);
  CHECK_EQ(heap_trace_init_standalone(buffer, 8), ESP_ERR_INVALID_STATE);
  void* unseen = allocate(3);
  heap_caps_free(first);
  CHECK(summary().count == 1 && summary().total_allocations == 2 && summary().total_frees == 1);

  CHECK_EQ(heap_trace_stop(), ESP_OK);
  CHECK_EQ(heap_trace_stop(), ESP_ERR_INVALID_STATE);
  heap_caps_free(unseen);
  heap_caps_free(second);
  CHECK(summary().count == 1 && summary().total_frees == 1);

  CHECK_EQ(heap_trace_resume(), ESP_OK);
  void* last = allocate(400);
  CHECK(record_at(0).size == 2 && record_at(1).size == 400);
  CHECK_EQ(summary().mode, HEAP_TRACE_LEAKS);
  heap_caps_free(last);
}

TEST(start_resets_everything_with_the_high_water_mark) {
  start(HEAP_TRACE_ALL, 2);
  for (int i = 0; i != 3; ++i) {
    heap_caps_free(allocate(8));
  }
  CHECK(summary().high_water_mark == 2 && summary().has_overflowed);
  CHECK_EQ(heap_trace_start(HEAP_TRACE_LEAKS), ESP_OK);
  const heap_trace_summary_t fresh = summary();
  CHECK(fresh.mode == HEAP_TRACE_LEAKS && fresh.capacity == 2 && fresh.count == 0);
  CHECK(fresh.total_allocations == 0 && fresh.total_frees == 0 && !fresh.has_overflowed);
  CHECK_EQ(fresh.high_water_mark, 0);
}

TEST(every_way_to_allocate_makes_one_record_that_starts_at_the_call) {
  const uint32_t caps = ARENA;
  start(HEAP_TRACE_ALL, 20);
  void* blocks[11];
  uintptr_t places[12];
  size_t count = 0;
#define NOTE(call) places[count] = here(), blocks[count++] = (call)
  NOTE(heap_caps_malloc(1, caps));
  NOTE(heap_caps_calloc(2, 1, caps));
  NOTE(heap_caps_realloc(NULL, 3, caps));
  NOTE(heap_caps_aligned_alloc(32, 4, caps));
  NOTE(heap_caps_aligned_calloc(32, 1, 5, caps));
  NOTE(heap_caps_malloc_prefer(6, 2, MALLOC_CAP_INVALID, caps));
  NOTE(heap_caps_calloc_prefer(7, 1, 1, caps));
  NOTE(heap_caps_realloc_prefer(NULL, 8, 1, caps));
  NOTE(heap_caps_malloc_default(9));
  NOTE(heap_caps_realloc_default(NULL, 10));
  NOTE(heap_caps_aligned_alloc_default(64, 11));
  places[count] = here();
  CHECK_EQ(heap_caps_malloc(1000000, caps), NULL);
  CHECK(summary().count == count && summary().total_allocations == count);
  for (size_t i = 0; i != count; ++i) {
    heap_trace_record_t record = record_at(i);
    CHECK(record.address == blocks[i] && record.size == i + 1 && !record.freed);
    CHECK(is_all(record.freed_by, sizeof record.freed_by, 0));
    CHECK_EQ(record.ccount & 2, 0);
    CHECK_EQ(sizeof record.alloced_by, DEPTH * WORD);
    const uintptr_t before = here();
    heap_caps_free(blocks[i]);
    const uintptr_t after = here();
    record = record_at(i);
    CHECK(record.freed);
#if DEPTH > 0
    CHECK_BETWEEN(places[i], record.alloced_by[0], places[i + 1]);
    CHECK_BETWEEN(before, record.freed_by[0], after);
#else
    (void)places, (void)before, (void)after;
#endif
  }
}

TEST(realloc_is_a_free_and_an_allocation_unless_it_fails) {
  start(HEAP_TRACE_ALL, 8);
  void* block = allocate(100);
  CHECK_EQ(heap_caps_realloc(block, 1000000, ARENA), NULL);
  CHECK(summary().count == 1 && summary().total_frees == 0 && !record_at(0).freed);
  block = heap_caps_realloc(block, 2000, ARENA);
  block = heap_caps_realloc(block, 1990, ARENA);
  CHECK(summary().total_allocations == 3 && summary().total_frees == 2);
  CHECK(record_at(0).freed && record_at(1).freed && !record_at(2).freed);
  CHECK(record_at(2).address == block && record_at(2).size == 1990);

  CHECK_EQ(heap_trace_start(HEAP_TRACE_LEAKS), ESP_OK);
  block = heap_caps_realloc(block, 50, ARENA);
  CHECK_EQ(heap_caps_realloc(block, 1000000, ARENA), NULL);
  CHECK(summary().count == 1 && record_at(0).address == block);
  CHECK_EQ(heap_caps_realloc(block, 0, ARENA), NULL);
  CHECK_EQ(summary().count, 0);
}

TEST(a_free_marks_the_newest_record_of_an_address) {
  // Too large for the quarantine, so the address is used again at once.
  const size_t size = heap_caps_get_free_size(ARENA);
  start(HEAP_TRACE_ALL, 8);
  void* block = allocate(size);
  heap_trace_stop();
  heap_caps_free(block);
  heap_trace_resume();
  for (size_t index = 1; index != 4; ++index) {
    CHECK_EQ(allocate(size), block);
    CHECK(!record_at(index).freed);
    heap_caps_free(block);
    CHECK(record_at(index).freed && !record_at(0).freed);
  }
}

TEST(a_free_is_counted_while_no_record_is_held) {
  void* block = allocate(8);
  start(HEAP_TRACE_LEAKS, 8);
  heap_caps_free(block);
  heap_caps_free(NULL);
  CHECK_EQ(summary().total_frees, 1);
}

TEST(get_agrees_with_a_plain_list_while_records_come_and_go) {
  enum { capacity = 70 };
  void* blocks[120] = {NULL};
  void* list[capacity];
  size_t count = 0;
  start(HEAP_TRACE_LEAKS, capacity);
  for (int round = 0; round != 4000; ++round) {
    void** slot = &blocks[random_below(COUNT_OF(blocks))];
    size_t gone = 0;
    if (*slot != NULL) {
      while (gone != count && list[gone] != *slot) {
        ++gone;
      }
    } else {
      gone = count == capacity ? 0 : count;
    }
    if (gone != count) {
      memmove(&list[gone], &list[gone + 1], (--count - gone) * sizeof list[0]);
    }
    if (*slot != NULL) {
      heap_caps_free(*slot);
      *slot = NULL;
    } else {
      list[count++] = *slot = allocate(8);
    }
    CHECK_EQ(heap_trace_get_count(), count);
    const size_t index = random_below(count + 1);
    CHECK(index == count || record_at(index).address == list[index]);
  }
  CHECK(summary().has_overflowed && summary().high_water_mark == capacity);
  for (size_t i = 0; i != COUNT_OF(blocks); ++i) {
    heap_caps_free(blocks[i]);
  }
  CHECK_EQ(heap_trace_get_count(), 0);
}

TEST(a_dump_of_leaks_has_the_stock_format) {
  void* earlier = allocate(8);
  start(HEAP_TRACE_LEAKS, 8);
  void* first = allocate(3);
  void* second = allocate(50);
  void* third = allocate(7000);
  heap_caps_free(second);
  heap_caps_free(earlier);
  start_capture();
  heap_trace_dump();
  expect("====== Heap Trace: 2 records (8 capacity) ======\n");
  expect_record(0, "");
  expect_record(1, "");
  expect("====== Heap Trace Summary ======\nMode: Heap Trace Leaks\n");
  expect("7003 bytes 'leaked' in trace (2 allocations)\n");
  expect("records: 2 (8 capacity, 3 high water mark)\n");
  expect_totals(3, 1, 1);
  expect("================================\n");
  CHECK_OUTPUT();
  heap_caps_free(first);
  heap_caps_free(third);
}

TEST(a_dump_of_all_shows_frees_and_overflow) {
  start(HEAP_TRACE_ALL, 2);
  void* dropped = allocate(1);
  heap_caps_free(allocate(20));
  void* alive = allocate(300);
  heap_caps_free(dropped);
  heap_trace_stop();
  start_capture();
  heap_trace_dump();
  CHECK(record_at(0).size == 20 && record_at(0).freed);
  expect("====== Heap Trace: 2 records (2 capacity) ======\n");
  expect_record(0, "");
  expect_record(1, "");
  expect("====== Heap Trace Summary ======\nMode: Heap Trace All\n");
  expect("300 bytes alive in trace (1/2 allocations)\n");
  expect("records: 2 (2 capacity, 2 high water mark)\n");
  expect_totals(3, 1, 1);
  expect("(NB: Internal Buffer has overflowed, so trace data is incomplete.)\n");
  expect("================================\n");
  CHECK_OUTPUT();
  heap_caps_free(alive);
}

TEST(a_dump_tells_internal_memory_from_psram) {
  const uint32_t external[3] = {new_caps(), 0, MALLOC_CAP_SPIRAM};
  const intptr_t memory = (intptr_t)new_memory(2048);
  CHECK_EQ(heap_caps_add_region_with_caps(external, memory, memory + 2048), ESP_OK);
  start(HEAP_TRACE_ALL, 8);
  void* blocks[] = {heap_caps_malloc(1, MALLOC_CAP_INTERNAL), heap_caps_malloc(2, external[0])};
  static const uint32_t filters[] = {MALLOC_CAP_DMA, MALLOC_CAP_INTERNAL, MALLOC_CAP_SPIRAM,
                                     MALLOC_CAP_INTERNAL | MALLOC_CAP_SPIRAM};
  for (size_t shown = 0; shown != COUNT_OF(filters); ++shown) {
    start_capture();
    heap_trace_dump_caps(filters[shown]);
    expect("====== Heap Trace: 2 records (8 capacity) ======\n");
    if ((shown & 1) != 0) {
      expect_record(0, ", Internal");
    }
    if ((shown & 2) != 0) {
      expect_record(1, ",    PSRAM");
    }
    expect("====== Heap Trace Summary ======\nMode: Heap Trace All\n");
    expect("%zu bytes alive in trace (%zu/2 allocations)\n", shown, (shown + 1) / 2);
    expect("records: 2 (8 capacity, 2 high water mark)\n");
    expect_totals(2, 0, 0);
    expect("================================\n");
    CHECK_OUTPUT();
  }
  heap_caps_free(blocks[0]);
  heap_caps_free(blocks[1]);
}

static void* passing[12];
static volatile size_t interruptions;

static void replace_a_block(void) {
  void** slot = &passing[random_below(COUNT_OF(passing))];
  heap_caps_free(*slot);
  *slot = heap_caps_malloc(8, ARENA);
  heap_trace_record_t record;
  heap_trace_get(random_below(20), &record);
  interruptions = interruptions + 1;
}

TEST(an_interrupted_dump_lists_each_lasting_record_once_and_says_so) {
  void* lasting[COUNT_OF(passing)];
  start(HEAP_TRACE_LEAKS, 40);
  for (size_t i = 0; i != COUNT_OF(passing); ++i) {
    passing[i] = allocate(8);
    lasting[i] = allocate(100 + i);
  }
  interruptions = 0;
  test_start_interrupts(replace_a_block);
  for (bool has_said_so = false; !has_said_so || interruptions < 100;) {
    start_capture();
    heap_trace_dump();
    const char* rest = captured();
    for (size_t i = 0; i != COUNT_OF(lasting); ++i) {
      char line[40];
      snprintf(line, sizeof line, "\n   %zu bytes (@ 0x%lx)", 100 + i, HEX(lasting[i]));
      CHECK_CONTAINS(rest, line);
      rest = strstr(rest, line) + 1;
      CHECK_EQ(strstr(rest, line), NULL);
    }
    has_said_so |= strstr(rest,
                          "\n(NB: New entries were traced while dumping, so trace dump may have "
                          "duplicate entries.)\n================================\n") != NULL;
    CHECK_LT(interruptions, 100000);
  }
  test_stop_interrupts();
  for (size_t i = 0; i != COUNT_OF(passing); ++i) {
    heap_caps_free(passing[i]);
    heap_caps_free(lasting[i]);
  }
}

#else

TEST(tracing_that_is_off_is_not_supported) {
  heap_trace_summary_t summary;
  CHECK_EQ(heap_trace_init_standalone(buffer, COUNT_OF(buffer)), ESP_ERR_NOT_SUPPORTED);
  CHECK_EQ(heap_trace_init_tohost(), ESP_ERR_NOT_SUPPORTED);
  CHECK_EQ(heap_trace_start(HEAP_TRACE_ALL), ESP_ERR_NOT_SUPPORTED);
  CHECK_EQ(heap_trace_alloc_pause(), ESP_ERR_NOT_SUPPORTED);
  CHECK_EQ(heap_trace_stop(), ESP_ERR_NOT_SUPPORTED);
  CHECK_EQ(heap_trace_resume(), ESP_ERR_NOT_SUPPORTED);
  CHECK_EQ(heap_trace_get(0, buffer), ESP_ERR_NOT_SUPPORTED);
  CHECK_EQ(heap_trace_summary(&summary), ESP_ERR_NOT_SUPPORTED);
  CHECK_EQ(heap_trace_get_count(), 0);
  start_capture();
  heap_trace_dump();
  heap_trace_dump_caps(MALLOC_CAP_INTERNAL);
  CHECK_TEXT(captured(), "");
}

#endif
