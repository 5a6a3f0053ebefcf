/* All that depends on the library's options, so that the model is compiled once for each width. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "esp_err.h"

#ifdef __cplusplus
extern "C" {
#endif

/** A count is 0 for an aid that is off. */
struct Options {
  bool has_owner;
  bool has_canaries;
  bool has_fills;
  bool has_quarantine;
  bool has_hooks;
  bool traces;
  bool tracks_tasks;
  bool lists_deleted_tasks;
  bool replaces_malloc;
  size_t site_count;
  size_t task_count;
  size_t scope_blocks;
  /** The largest malloc that prefers internal memory, or SIZE_MAX. */
  size_t internal_limit;
};

extern const struct Options options;

enum { most_trace_records = 200, most_listed_tasks = 256 };

struct TraceRecord {
  uintptr_t address;
  size_t size;
  bool is_freed;
};

struct TraceSummary {
  size_t allocations;
  size_t frees;
  size_t count;
  size_t capacity;
  size_t high_water_mark;
  bool has_overflowed;
};

esp_err_t init_trace(size_t records);
esp_err_t get_trace_record(size_t index, struct TraceRecord* record);
struct TraceSummary get_trace_summary(void);

struct ListedTask {
  char name[16];
  bool is_alive;
  size_t bytes;
  size_t peak_bytes;
  /** The sums over its heaps, and over the blocks that are listed for those. */
  size_t bytes_in_heaps;
  size_t bytes_in_blocks;
};

/** `tasks` has room for `most_listed_tasks`. Returns how many there are. */
size_t list_tasks(struct ListedTask* tasks);
/** The usable bytes of all blocks, by heap_caps_get_per_task_info. */
size_t bytes_of_all_tasks(void);

#ifdef __cplusplus
}
#endif
