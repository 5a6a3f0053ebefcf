/* esp_heap_task_info.h, as far as one task can see it. */
#include "esp_heap_task_info.h"
#include "esp_heap_trace.h"
#include "fixture.h"

#if defined(CONFIG_HEAP_TASK_TRACKING)

static heap_stat_t heaps[48];
static heap_task_block_t entries[64];

static heap_single_task_stat_t own_stat(size_t heap_room, size_t block_room) {
  heap_single_task_stat_t stat = {.heap_count = heap_room,
                                  .heap_stat_start = heaps,
                                  .alloc_count = block_room,
                                  .alloc_stat_start = entries};
  CHECK_EQ(heap_caps_get_single_task_stat(&stat, NULL), ESP_OK);
  return stat;
}

static task_stat_t own_task(void) {
  return own_stat(COUNT_OF(heaps), COUNT_OF(entries)).stat;
}

TEST(usage_counts_whole_blocks_by_task_and_heap) {
  const struct Region region = new_region(4096);
  const task_stat_t before = own_task();
  void* first = heap_caps_malloc(64, region.caps);
  void* second = heap_caps_malloc(800, region.caps);
  void* third = heap_caps_malloc(96, region.caps);
  heap_caps_free(second);

  const task_stat_t task = own_task();
  const size_t usage = RAW_SIZE(64) + RAW_SIZE(96);
  CHECK(task.is_alive && task.handle == xTaskGetCurrentTaskHandle());
  CHECK_EQ(task.overall_current_usage, before.overall_current_usage + usage);
  CHECK_LE(task.overall_current_usage + RAW_SIZE(800), task.overall_peak_usage);
  CHECK_EQ(task.heap_count, before.heap_count + 1);
  const heap_stat_t heap = task.heap_stat[task.heap_count - 1];
  CHECK_TEXT(heap.name, "RAM");
  CHECK(heap.caps == region.caps && heap.size == 4096 && heap.alloc_count == 2);
  CHECK_EQ(heap.current_usage, usage);
  CHECK_EQ(heap.peak_usage, usage + RAW_SIZE(800));
  CHECK(heap.alloc_stat[0].address == first && heap.alloc_stat[0].size == RAW_SIZE(64));
  CHECK(heap.alloc_stat[1].address == third && heap.alloc_stat[1].task == task.handle);

  third = heap_caps_realloc(third, 200, region.caps);
  heap_caps_free(first);
  CHECK_EQ(own_task().overall_current_usage, before.overall_current_usage + RAW_SIZE(200));
  heap_caps_free(third);
  CHECK_EQ(own_task().overall_current_usage, before.overall_current_usage);
  CHECK_EQ(own_task().heap_count, task.heap_count);
}

TEST(a_list_that_does_not_fit_is_null) {
  void* blocks[] = {allocate(8), allocate(8)};
  heap_single_task_stat_t stat = own_stat(0, 0);
  CHECK(stat.stat.heap_count != 0 && stat.stat.heap_stat == NULL && stat.heap_count == 0);
  stat = own_stat(COUNT_OF(heaps), 1);
  CHECK_EQ(stat.heap_count, stat.stat.heap_count);
  size_t index = 0;
  while (heaps[index].caps != ARENA) {
    CHECK_LT(++index, stat.heap_count);
  }
  CHECK(heaps[index].alloc_count == 2 && heaps[index].alloc_stat == NULL);
  heap_caps_free(blocks[0]);
  heap_caps_free(blocks[1]);
}

TEST(getters_refuse_bad_arguments_and_unknown_tasks) {
  CHECK_EQ(heap_caps_get_single_task_stat(NULL, NULL), ESP_ERR_INVALID_ARG);
  CHECK_EQ(heap_caps_get_all_task_stat(NULL), ESP_ERR_INVALID_ARG);
  heap_single_task_stat_t singles[] = {{.heap_count = 1}, {.alloc_count = 1}};
  for (size_t i = 0; i != COUNT_OF(singles); ++i) {
    CHECK_EQ(heap_caps_get_single_task_stat(&singles[i], NULL), ESP_ERR_INVALID_ARG);
  }
  heap_all_tasks_stat_t alls[] = {{.task_count = 1}, {.heap_count = 1}, {.alloc_count = 1}};
  for (size_t i = 0; i != COUNT_OF(alls); ++i) {
    CHECK_EQ(heap_caps_get_all_task_stat(&alls[i]), ESP_ERR_INVALID_ARG);
  }
  heap_single_task_stat_t stat = {0};
  TaskHandle_t unknown = (TaskHandle_t)(void*)entries;
  CHECK_EQ(heap_caps_get_single_task_stat(&stat, unknown), ESP_FAIL);
  start_capture();
  heap_caps_print_single_task_stat(NULL, unknown);
  heap_caps_print_single_task_stat_overview(NULL, unknown);
  CHECK_TEXT(captured(), "");
}

TEST(the_array_helpers_fit_exactly_and_count_for_nobody) {
  static heap_trace_record_t records[4];
  void* block = allocate(8);
  const size_t free_bytes = heap_caps_get_free_size(0);
  const task_stat_t before = own_task();
  heap_trace_init_standalone(records, COUNT_OF(records));
  heap_trace_start(HEAP_TRACE_ALL);

  heap_single_task_stat_t single;
  heap_all_tasks_stat_t all;
  CHECK_EQ(heap_caps_alloc_single_task_stat_arrays(&single, NULL), ESP_OK);
  CHECK_EQ(heap_caps_alloc_all_task_stat_arrays(&all), ESP_OK);
  const heap_single_task_stat_t single_room = single;
  const heap_all_tasks_stat_t all_room = all;
  CHECK_EQ(heap_caps_get_single_task_stat(&single, NULL), ESP_OK);
  CHECK_EQ(heap_caps_get_all_task_stat(&all), ESP_OK);
  CHECK(single.heap_count == single_room.heap_count && single.heap_count == before.heap_count);
  CHECK(single.alloc_count == single_room.alloc_count && single.alloc_count != 0);
  CHECK_EQ(single.stat.overall_current_usage, before.overall_current_usage);
  CHECK(all.task_count != 0 && memcmp(&all, &all_room, sizeof all) == 0);

  heap_caps_free_single_task_stat_arrays(&single);
  heap_caps_free_all_task_stat_arrays(&all);
  CHECK(single.heap_stat_start == NULL && single.alloc_stat_start == NULL);
  CHECK(single.heap_count == 0 && single.alloc_count == 0 && is_all(&all, sizeof all, 0));
  CHECK_EQ(heap_caps_get_free_size(0), free_bytes);
  CHECK_EQ(heap_trace_get_count(), 0);
  heap_caps_free(block);
}

static void expect_tree(const task_stat_t* task, bool is_last) {
  expect("%s ALIVE: %s, CURRENT MEMORY USAGE %zu, PEAK MEMORY USAGE %zu, TOTAL HEAP USED %zu:\n",
         is_last ? "└" : "├", task->name, task->overall_current_usage, task->overall_peak_usage,
         task->heap_count);
  for (size_t i = 0; i != task->heap_count; ++i) {
    const heap_stat_t* heap = &task->heap_stat[i];
    const bool is_last_heap = i + 1 == task->heap_count;
    expect("%s    %s HEAP: %s, CAPS: 0x%08lx, SIZE: %zu, ", is_last ? " " : "│",
           is_last_heap ? "└" : "├", heap->name, HEX(heap->caps), heap->size);
    expect("USAGE: CURRENT %zu (%zu%%), PEAK %zu (%zu%%), ALLOC COUNT: %zu\n", heap->current_usage,
           100 * heap->current_usage / heap->size, heap->peak_usage,
           100 * heap->peak_usage / heap->size, heap->alloc_count);
    for (size_t j = 0; j != heap->alloc_count; ++j) {
      expect("%s    %s    ├ ALLOC 0x%lx, SIZE %lu\n", is_last ? " " : "│", is_last_heap ? " " : "│",
             HEX(heap->alloc_stat[j].address), HEX(heap->alloc_stat[j].size));
    }
  }
}

static void expect_table(const task_stat_t* tasks, size_t count) {
  // clang-format off
  expect("┌────────────────────┬─────────┬──────────────────────┬───────────────────┬─────────────────┐\n"
         "│ TASK               │ STATUS  │ CURRENT MEMORY USAGE │ PEAK MEMORY USAGE │ TOTAL HEAP USED │\n"
         "├────────────────────┼─────────┼──────────────────────┼───────────────────┼─────────────────┤\n");
  for (const task_stat_t* task = tasks; task != tasks + count; ++task) {
    expect("│ %18s │ ALIVE   │ %20zu │ %17zu │ %15zu │\n", task->name, task->overall_current_usage,
           task->overall_peak_usage, task->heap_count);
  }
  expect("└────────────────────┴─────────┴──────────────────────┴───────────────────┴─────────────────┘\n");
  // clang-format on
}

TEST(tables_and_trees_have_the_stock_format) {
  void* blocks[] = {allocate(1000), allocate(30), heap_caps_malloc(8, MALLOC_CAP_DEFAULT)};
  const task_stat_t task = own_task();
  start_capture();
  heap_caps_print_single_task_stat_overview(NULL, NULL);
  heap_caps_print_single_task_stat(NULL, task.handle);
  expect_table(&task, 1);
  expect_tree(&task, true);
  CHECK_OUTPUT();

  heap_all_tasks_stat_t all;
  CHECK_EQ(heap_caps_alloc_all_task_stat_arrays(&all), ESP_OK);
  CHECK_EQ(heap_caps_get_all_task_stat(&all), ESP_OK);
  start_capture();
  heap_caps_print_all_task_stat_overview(NULL);
  heap_caps_print_all_task_stat(NULL);
  expect_table(all.stat_arr, all.task_count);
  for (size_t i = 0; i != all.task_count; ++i) {
    expect_tree(&all.stat_arr[i], i + 1 == all.task_count);
  }
  CHECK_OUTPUT();
  heap_caps_free_all_task_stat_arrays(&all);
  for (size_t i = 0; i != COUNT_OF(blocks); ++i) {
    heap_caps_free(blocks[i]);
  }
}

TEST(per_task_info_sorts_blocks_into_the_first_matching_column) {
  const struct Region other = new_region(2048);
  void* blocks[] = {heap_caps_malloc(48, other.caps), allocate(64), allocate(128)};
  heap_task_totals_t totals[2];
  size_t total_count = 0;
  const int32_t arena_caps = (int32_t)ARENA;
  heap_task_info_params_t params = {.caps = {1, arena_caps, arena_caps, (int32_t)other.caps},
                                    .mask = {0, arena_caps, arena_caps, (int32_t)other.caps},
                                    .totals = totals,
                                    .num_totals = &total_count,
                                    .max_totals = 2,
                                    .blocks = entries,
                                    .max_blocks = 8};
  // The second call starts from the entry that the first made.
  for (int call = 0; call != 2; ++call) {
    CHECK_EQ(heap_caps_get_per_task_info(&params), 3);
    CHECK(total_count == 1 && totals[0].task == xTaskGetCurrentTaskHandle());
    const size_t sizes[NUM_HEAP_TASK_CAPS] = {0, 192, 0, 48};
    const size_t counts[NUM_HEAP_TASK_CAPS] = {0, 2, 0, 1};
    CHECK_EQ(memcmp(totals[0].size, sizes, sizeof sizes), 0);
    CHECK_EQ(memcmp(totals[0].count, counts, sizeof counts), 0);
  }
  for (size_t i = 0; i != COUNT_OF(blocks); ++i) {
    CHECK(entries[i].address == blocks[i] && entries[i].task == totals[0].task);
    CHECK_EQ(entries[i].size, heap_caps_get_allocated_size(blocks[i]));
  }

  TaskHandle_t tasks[] = {(TaskHandle_t)(void*)entries, totals[0].task};
  params.tasks = tasks;
  params.num_tasks = 1;
  CHECK_EQ(heap_caps_get_per_task_info(&params), 0);
  CHECK_EQ(totals[0].count[1], 2);
  params.num_tasks = 2;
  params.max_blocks = 2;
  params.max_totals = total_count = 0;
  CHECK(heap_caps_get_per_task_info(&params) == 2 && total_count == 0);
  params.totals = NULL;
  params.blocks = NULL;
  CHECK_EQ(heap_caps_get_per_task_info(&params), 0);
  for (size_t i = 0; i != COUNT_OF(blocks); ++i) {
    heap_caps_free(blocks[i]);
  }
}

#elif defined(NUM_HEAP_TASK_CAPS)
#error "esp_heap_task_info.h must be empty without task tracking"
#endif
