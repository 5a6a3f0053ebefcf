#include "tests/stress/model/configured.h"

#include <string.h>

#include "esp_heap_task_info.h"
#include "esp_heap_trace.h"
#include "tests/api/harness/configuration.h"

const struct Options options = {
    .has_owner = HAS_OWNER,
    .has_canaries = HAS_CANARIES,
    .has_fills = HAS_FILLS,
    .has_quarantine = HAS_QUARANTINE,
#if defined(CONFIG_HEAP_USE_HOOKS)
    .has_hooks = true,
#endif
#if defined(CONFIG_HEAP_TRACING_STANDALONE)
    .traces = true,
#endif
#if defined(CONFIG_HEAP_TASK_TRACKING)
    .tracks_tasks = true,
#endif
#if defined(CONFIG_HEAP_TRACK_DELETED_TASKS)
    .lists_deleted_tasks = true,
#endif
#if defined(CONFIG_HEAPVET_REPLACE_MALLOC)
    .replaces_malloc = true,
#endif
#if defined(CONFIG_HEAPVET_SITES)
    .site_count = CONFIG_HEAPVET_SITE_COUNT,
#endif
#if defined(CONFIG_HEAPVET_TASK_COUNT)
    .task_count = CONFIG_HEAPVET_TASK_COUNT,
#endif
#if defined(CONFIG_HEAPVET_SCOPES)
    .scope_blocks = CONFIG_HEAPVET_SCOPE_BLOCKS,
#endif
#if defined(CONFIG_SPIRAM_USE_MALLOC)
    .internal_limit = CONFIG_SPIRAM_MALLOC_ALWAYSINTERNAL,
#else
    .internal_limit = SIZE_MAX,
#endif
};

esp_err_t init_trace(size_t records) {
  static heap_trace_record_t buffer[most_trace_records];
  return heap_trace_init_standalone(records != 0 ? buffer : NULL, records);
}

esp_err_t get_trace_record(size_t index, struct TraceRecord* record) {
  heap_trace_record_t found = {0};
  const esp_err_t result = heap_trace_get(index, &found);
  *record = (struct TraceRecord){(uintptr_t)found.address, found.size, found.freed};
  return result;
}

struct TraceSummary get_trace_summary(void) {
  heap_trace_summary_t found = {0};
  heap_trace_summary(&found);
  return (struct TraceSummary){
      found.total_allocations, found.total_frees,     found.count,
      found.capacity,          found.high_water_mark, found.has_overflowed != 0};
}

#if defined(CONFIG_HEAP_TASK_TRACKING)

enum { most_heaps = 4 * most_listed_tasks, most_blocks = 1 << 17 };

size_t list_tasks(struct ListedTask* tasks) {
  static task_stat_t stats[most_listed_tasks];
  static heap_stat_t heaps[most_heaps];
  static heap_task_block_t blocks[most_blocks];
  heap_all_tasks_stat_t all = {most_listed_tasks, stats, most_heaps, heaps, most_blocks, blocks};
  ESP_ERROR_CHECK(heap_caps_get_all_task_stat(&all));
  for (size_t i = 0; i != all.task_count; ++i) {
    const task_stat_t* stat = &stats[i];
    tasks[i] = (struct ListedTask){.is_alive = stat->is_alive,
                                   .bytes = stat->overall_current_usage,
                                   .peak_bytes = stat->overall_peak_usage};
    memcpy(tasks[i].name, stat->name, sizeof tasks[i].name);
    for (size_t heap = 0; heap != stat->heap_count; ++heap) {
      tasks[i].bytes_in_heaps += stat->heap_stat[heap].current_usage;
      for (size_t block = 0; block != stat->heap_stat[heap].alloc_count; ++block) {
        tasks[i].bytes_in_blocks += stat->heap_stat[heap].alloc_stat[block].size;
      }
    }
  }
  return all.task_count;
}

size_t bytes_of_all_tasks(void) {
  static heap_task_totals_t totals[most_listed_tasks];
  size_t count = 0;
  heap_task_info_params_t params = {
      .totals = totals, .num_totals = &count, .max_totals = most_listed_tasks};
  heap_caps_get_per_task_info(&params);
  size_t bytes = 0;
  for (size_t i = 0; i != count; ++i) {
    bytes += totals[i].size[0];
  }
  return bytes;
}

#else

size_t list_tasks(struct ListedTask* tasks) {
  (void)tasks;
  return 0;
}

size_t bytes_of_all_tasks(void) {
  return 0;
}

#endif
