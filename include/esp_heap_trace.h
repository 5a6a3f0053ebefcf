/* Recording allocations and frees, in a buffer of yours or on the host.
 * A function that the configured destination lacks gives ESP_ERR_NOT_SUPPORTED, 0 or nothing. */
#pragma once
/* NOLINTBEGIN(modernize-*): this header is C. */

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "esp_err.h"
#include "sdkconfig.h"

/* ESP-IDF's header of this name brings it in, and programs rely on that. */
#if defined(ESP_PLATFORM)
#include <sys/queue.h>
#endif

#ifdef __cplusplus
extern "C" {
#endif

#if !defined(CONFIG_HEAP_TRACING_STACK_DEPTH)
#define CONFIG_HEAP_TRACING_STACK_DEPTH 0
#endif

typedef enum {
  /** A freed block keeps its record, with a note of who freed it. */
  HEAP_TRACE_ALL,
  /** A freed block's record is dropped. */
  HEAP_TRACE_LEAKS,
} heap_trace_mode_t;

__extension__ typedef struct heap_trace_record_t {
  /** The cycle count, with the core in place of its low two bits. */
  uint32_t ccount;
  void* address;
  size_t size;
  bool freed;
  /** The library's own. */
  bool heapvet_is_passed;
  /** Return addresses, from your call outward, then zeros. */
  void* alloced_by[CONFIG_HEAP_TRACING_STACK_DEPTH];
  void* freed_by[CONFIG_HEAP_TRACING_STACK_DEPTH];
  /* The rest is the library's own. The buffer is its own hash table. */
  struct {
    struct heap_trace_record_t* tqe_next;
    struct heap_trace_record_t* tqe_prev;
  } tailq_list;
  struct {
    struct heap_trace_record_t* sle_next;
  } slist_hashmap;
  struct heap_trace_record_t* heapvet_bucket;
} heap_trace_record_t;

typedef struct {
  heap_trace_mode_t mode;
  size_t total_allocations;
  size_t total_frees;
  size_t count;
  size_t capacity;
  size_t high_water_mark;
  size_t has_overflowed;
#if defined(CONFIG_HEAP_TRACE_HASH_MAP)
  size_t total_hashmap_hits;
  size_t total_hashmap_miss;
#endif
} heap_trace_summary_t;

/** Tracing must be stopped. (NULL, 0) gives the buffer back. */
esp_err_t heap_trace_init_standalone(heap_trace_record_t* record_buffer, size_t num_records);
esp_err_t heap_trace_init_tohost(void);

/** Forgets all records and figures, and starts. When the buffer is full, the oldest record goes. */
esp_err_t heap_trace_start(heap_trace_mode_t mode);
esp_err_t heap_trace_stop(void);
/** Goes on with the records that there are. */
esp_err_t heap_trace_resume(void);
/** From now on records only frees. */
esp_err_t heap_trace_alloc_pause(void);

size_t heap_trace_get_count(void);
/** Index 0 is the oldest. Takes time in proportion to the distance from the last index asked. */
esp_err_t heap_trace_get(size_t index, heap_trace_record_t* record);
esp_err_t heap_trace_summary(heap_trace_summary_t* summary);

void heap_trace_dump(void);
/** Lists only blocks in MALLOC_CAP_INTERNAL or MALLOC_CAP_SPIRAM memory, as `caps` says. */
void heap_trace_dump_caps(uint32_t caps);

#ifdef __cplusplus
}
#endif
/* NOLINTEND(modernize-*) */
