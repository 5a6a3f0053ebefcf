/* Reads task tracking's figures as data, to hold each task to a budget. */
#include "esp_heap_caps.h"
#include "esp_heap_task_info.h"

enum { budget_bytes = 2048 };

static void print_largest_block(const heap_stat_t* heap) {
  const heap_task_block_t* largest = NULL;
  for (size_t i = 0; heap->alloc_stat != NULL && i < heap->alloc_count; ++i) {
    if (largest == NULL || heap->alloc_stat[i].size > largest->size) {
      largest = &heap->alloc_stat[i];
    }
  }
  if (largest != NULL) {
    printf("  %s: %zu blocks, the largest at %p\n", heap->name, heap->alloc_count,
           largest->address);
  }
}

static void check_budgets(void) {
  heap_all_tasks_stat_t all;
  ESP_ERROR_CHECK(heap_caps_alloc_all_task_stat_arrays(&all));
  ESP_ERROR_CHECK(heap_caps_get_all_task_stat(&all));
  for (size_t t = 0; t < all.task_count; ++t) {
    const task_stat_t* task = &all.stat_arr[t];
    if (task->overall_current_usage > budget_bytes) {
      printf("%s is over its budget\n", task->name);
      for (size_t h = 0; task->heap_stat != NULL && h < task->heap_count; ++h) {
        print_largest_block(&task->heap_stat[h]);
      }
    }
  }
  heap_caps_free_all_task_stat_arrays(&all);
}

void app_main(void) {
  void* blocks[] = {heap_caps_malloc(200, MALLOC_CAP_DEFAULT),
                    heap_caps_malloc(3000, MALLOC_CAP_DEFAULT),
                    heap_caps_malloc(512, MALLOC_CAP_EXEC)};
  check_budgets();
  for (size_t i = 0; i < sizeof blocks / sizeof *blocks; ++i) {
    heap_caps_free(blocks[i]);
  }
}
