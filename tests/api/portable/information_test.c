/* esp_heap_caps.h: figures, walks and dumps. */
#include "fixture.h"
#include "test_platform.h"

struct Walk {
  size_t count;
  size_t limit;
  walker_heap_into_t heap;
  walker_block_info_t blocks[8];
};

static bool note_block(walker_heap_into_t heap, walker_block_info_t block, void* user_data) {
  struct Walk* walk = user_data;
  if (is_in(arena(), block.ptr) && walk->count < COUNT_OF(walk->blocks)) {
    walk->heap = heap;
    walk->blocks[walk->count++] = block;
  }
  return walk->count != walk->limit;
}

static bool count_heap(walker_heap_into_t heap, walker_block_info_t block, void* user_data) {
  (void)block;
  *(size_t*)user_data += (size_t)(heap.end - heap.start);
  return false;
}

/** Leaves: used 64, free 128, used 256, the free rest. */
static void make_a_hole(unsigned char* blocks[3]) {
  for (size_t i = 0; i != 3; ++i) {
    blocks[i] = allocate((size_t)64 << i);
  }
  heap_caps_free(blocks[1]);
}

static void free_around_hole(unsigned char* blocks[3]) {
  heap_caps_free(blocks[0]);
  heap_caps_free(blocks[2]);
}

TEST(a_block_costs_its_size_and_the_overhead) {
  const size_t before = heap_caps_get_free_size(ARENA);
  const size_t all_before = heap_caps_get_free_size(0);
  CHECK_EQ(heap_caps_get_total_size(ARENA), arena().size);
  CHECK_LT(before, arena().size);
  void* block = allocate(200);
  CHECK_EQ(heap_caps_get_free_size(ARENA), before - 200 - BLOCK_OVERHEAD);
  CHECK_EQ(heap_caps_get_free_size(0), all_before - 200 - BLOCK_OVERHEAD);
  CHECK_EQ(heap_caps_get_total_size(ARENA), arena().size);
  heap_caps_free(block);
}

TEST(no_matching_heap_gives_zeros) {
  const uint32_t caps = ARENA | MALLOC_CAP_PID7;
  CHECK_EQ(heap_caps_get_total_size(caps), 0);
  CHECK_EQ(heap_caps_get_free_size(caps), 0);
  CHECK_EQ(heap_caps_get_minimum_free_size(caps), 0);
  CHECK_EQ(heap_caps_get_largest_free_block(caps), 0);
  CHECK(heap_caps_check_integrity(caps, true));
  multi_heap_info_t info;
  memset(&info, 1, sizeof info);
  heap_caps_get_info(&info, caps);
  CHECK(is_all(&info, sizeof info, 0));
  start_capture();
  heap_caps_dump(caps);
  heap_caps_print_heap_info(caps);
  expect("Heap summary for capabilities 0x%08lX:\n  Totals:\n", HEX(caps));
  expect("    free 0 allocated 0 min_free 0 largest_free_block 0\n");
  CHECK_OUTPUT();
}

TEST(info_counts_blocks_and_is_printed) {
  unsigned char* blocks[3];
  make_a_hole(blocks);
  multi_heap_info_t info;
  heap_caps_get_info(&info, ARENA);
  CHECK_EQ(info.total_allocated_bytes, 64 + 256);
  CHECK(info.allocated_blocks == 2 && info.free_blocks == 2 && info.total_blocks == 4);
  CHECK_EQ(info.total_free_bytes, heap_caps_get_free_size(ARENA));
  CHECK_EQ(info.minimum_free_bytes, heap_caps_get_minimum_free_size(ARENA));
  CHECK_EQ(info.largest_free_block, heap_caps_get_largest_free_block(ARENA));
  CHECK_EQ(info.largest_free_block, info.total_free_bytes - 128 - BLOCK_OVERHEAD);
  start_capture();
  heap_caps_print_heap_info(ARENA);
  expect("Heap summary for capabilities 0x%08lX:\n", HEX(ARENA));
  expect("  At 0x%08lx len 16384 free %zu allocated 320 min_free %zu\n", HEX(arena().start),
         info.total_free_bytes, info.minimum_free_bytes);
  expect("    largest_free_block %zu alloc_blocks 2 free_blocks 2 total_blocks 4\n",
         info.largest_free_block);
  expect("  Totals:\n    free %zu allocated 320 min_free %zu largest_free_block %zu\n",
         info.total_free_bytes, info.minimum_free_bytes, info.largest_free_block);
  CHECK_OUTPUT();
  free_around_hole(blocks);
}

TEST(the_largest_free_block_can_be_allocated) {
  void* blocks[48] = {NULL};
  for (int round = 0; round != 1500; ++round) {
    void** slot = &blocks[random_below(COUNT_OF(blocks))];
    heap_caps_free(*slot);
    *slot = heap_caps_malloc(1 + random_below(random_below(4) == 0 ? 1500 : 400), ARENA);
    if (round % 5 == 0) {
      const size_t largest = heap_caps_get_largest_free_block(ARENA);
      CHECK_LE(largest, heap_caps_get_free_size(ARENA));
      heap_caps_free(largest != 0 ? allocate(largest) : NULL);
      CHECK_EQ(heap_caps_malloc(largest + largest / 8 + 8 * WORD, ARENA), NULL);
    }
  }
  for (size_t i = 0; i != COUNT_OF(blocks); ++i) {
    heap_caps_free(blocks[i]);
  }
}

TEST(the_largest_free_block_can_be_had_from_malloc) {
  const uint32_t caps = MALLOC_CAP_DEFAULT | MALLOC_CAP_INTERNAL;
  void* spacers[16];
  for (size_t i = 0; i != COUNT_OF(spacers); ++i) {
    const size_t largest = heap_caps_get_largest_free_block(caps);
    void* block = heap_caps_malloc_default(largest);
    CHECK_NE(block, NULL);
    heap_caps_free(block);
    // What is left then starts at various distances from malloc's alignment.
    spacers[i] = heap_caps_malloc(largest / 5 + 4 * i, caps);
  }
  for (size_t i = 0; i != COUNT_OF(spacers); ++i) {
    heap_caps_free(spacers[i]);
  }
}

TEST(the_minimum_is_kept_for_life_and_while_monitoring) {
  const uint32_t caps = new_region(4096).caps;
  const size_t all = heap_caps_get_free_size(caps);
  CHECK_EQ(heap_caps_get_minimum_free_size(caps), all);
  CHECK_EQ(heap_caps_monitor_local_minimum_free_size_stop(), ESP_FAIL);
  heap_caps_free(heap_caps_malloc(800, caps));
  CHECK_EQ(heap_caps_get_minimum_free_size(caps), all - 800 - BLOCK_OVERHEAD);

  CHECK_EQ(heap_caps_monitor_local_minimum_free_size_start(), ESP_OK);
  CHECK_EQ(heap_caps_get_minimum_free_size(caps), all);
  heap_caps_free(heap_caps_malloc(400, caps));
  CHECK_EQ(heap_caps_get_minimum_free_size(caps), all - 400 - BLOCK_OVERHEAD);
  CHECK_EQ(heap_caps_monitor_local_minimum_free_size_stop(), ESP_OK);
  CHECK_EQ(heap_caps_get_minimum_free_size(caps), all - 800 - BLOCK_OVERHEAD);

  // A low between two starts is still the lifetime's.
  CHECK_EQ(heap_caps_monitor_local_minimum_free_size_start(), ESP_OK);
  heap_caps_free(heap_caps_malloc(1200, caps));
  CHECK_EQ(heap_caps_monitor_local_minimum_free_size_start(), ESP_OK);
  CHECK_EQ(heap_caps_get_minimum_free_size(caps), all);
  CHECK_EQ(heap_caps_monitor_local_minimum_free_size_stop(), ESP_OK);
  CHECK_EQ(heap_caps_get_minimum_free_size(caps), all - 1200 - BLOCK_OVERHEAD);
  CHECK_EQ(heap_caps_monitor_local_minimum_free_size_stop(), ESP_FAIL);
}

TEST(freertos_names_give_the_figures_of_byte_memory) {
  heap_caps_free(heap_caps_malloc(100, MALLOC_CAP_8BIT));
  CHECK_EQ(xPortGetFreeHeapSize(), heap_caps_get_free_size(MALLOC_CAP_8BIT));
  CHECK_EQ(xPortGetMinimumEverFreeHeapSize(), heap_caps_get_minimum_free_size(MALLOC_CAP_8BIT));
  CHECK_LT(xPortGetMinimumEverFreeHeapSize(), xPortGetFreeHeapSize());
}

TEST(a_walk_and_a_dump_show_raw_blocks_in_order) {
  unsigned char* blocks[3];
  make_a_hole(blocks);
  struct Walk walk = {.limit = SIZE_MAX};
  heap_caps_walk(ARENA, note_block, &walk);
  CHECK_EQ(walk.count, 4);
  CHECK_EQ(walk.heap.start, arena().start);
  CHECK_EQ(walk.heap.end, arena().start + arena().size);
  for (size_t i = 0; i != 3; ++i) {
    CHECK_EQ(walk.blocks[i].ptr, blocks[i] - BYTES_BEFORE_DATA);
    CHECK_EQ(walk.blocks[i].size, RAW_SIZE((size_t)64 << i));
  }
  start_capture();
  heap_caps_dump(ARENA);
  expect("Showing data for heap: 0x%lx \n", HEX(arena().start));
  for (size_t i = 0; i != 4; ++i) {
    CHECK_EQ(walk.blocks[i].used, i % 2 == 0);
    expect("Block 0x%lx data, size: %zu bytes, Free: %s \n", HEX(walk.blocks[i].ptr),
           walk.blocks[i].size, i % 2 == 0 ? "No" : "Yes");
  }
  CHECK_OUTPUT();

  static char arena_dump[400];
  CHECK_LT(strlen(captured()), sizeof arena_dump);
  strcpy(arena_dump, captured());
  start_capture();
  heap_caps_dump_all();
  CHECK_CONTAINS(captured(), arena_dump);
  CHECK_LT(strlen(arena_dump), strlen(captured()));
  free_around_hole(blocks);
}

TEST(false_ends_the_walk_of_one_heap_only) {
  unsigned char* blocks[3];
  make_a_hole(blocks);
  struct Walk walk = {.limit = 2};
  heap_caps_walk(ARENA, note_block, &walk);
  CHECK_EQ(walk.count, 2);
  size_t by_all = 0;
  size_t by_invalid = 0;
  heap_caps_walk_all(count_heap, &by_all);
  heap_caps_walk(MALLOC_CAP_INVALID, count_heap, &by_invalid);
  CHECK_EQ(by_all, heap_caps_get_total_size(0));
  CHECK_EQ(by_invalid, by_all);
  free_around_hole(blocks);
}

static void* passing[60];
static volatile size_t interruptions;

static void churn(void) {
  for (int i = 0; i != 4; ++i) {
    void** slot = &passing[random_below(COUNT_OF(passing))];
    heap_caps_free(*slot);
    *slot = random_below(2) == 0 ? heap_caps_malloc(1 + random_below(90), ARENA) : NULL;
  }
  interruptions = interruptions + 1;
}

TEST(interrupted_dumps_list_each_lasting_block_once_and_checks_pass) {
  unsigned char* lasting[20];
  for (size_t i = 0; i != COUNT_OF(passing); ++i) {
    passing[i] = allocate(40);
    if (i % 3 == 0) {
      lasting[i / 3] = allocate(96);
    }
  }
  interruptions = 0;
  test_start_interrupts(churn);
  while (interruptions < 500) {
    start_capture();
    heap_caps_dump(ARENA);
    const char* rest = captured();
    for (size_t i = 0; i != COUNT_OF(lasting); ++i) {
      char line[80];
      snprintf(line, sizeof line, "Block 0x%lx data, size: %zu bytes, Free: No \n",
               HEX(lasting[i] - BYTES_BEFORE_DATA), RAW_SIZE(96));
      CHECK_CONTAINS(rest, line);
      rest = strstr(rest, line) + 1;
      CHECK_EQ(strstr(rest, line), NULL);
    }
    CHECK(heap_caps_check_integrity(ARENA, true));
    CHECK_NE(heapvet_check_step(true), HEAPVET_CHECK_DAMAGED);
  }
  test_stop_interrupts();
  for (size_t i = 0; i != COUNT_OF(passing); ++i) {
    heap_caps_free(passing[i]);
    heap_caps_free(i % 3 == 0 ? lasting[i / 3] : NULL);
  }
}
