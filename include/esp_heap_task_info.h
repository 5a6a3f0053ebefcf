/* How much of the heap each task holds. Needs CONFIG_HEAP_TASK_TRACKING.
 *
 * Usage counts whole blocks, with canaries and owner word, and a free is credited to the task that
 * allocated. Where a function takes a task, NULL is the caller. */
#pragma once
/* NOLINTBEGIN(modernize-*): this header is C. */

#include "sdkconfig.h"

#if defined(CONFIG_HEAP_TASK_TRACKING)

#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>

#include "esp_err.h"
#include "freertos/FreeRTOS.h"
#include "freertos/task.h"

#ifdef __cplusplus
extern "C" {
#endif

#define NUM_HEAP_TASK_CAPS 4

typedef struct {
  TaskHandle_t task;
  size_t size[NUM_HEAP_TASK_CAPS];
  size_t count[NUM_HEAP_TASK_CAPS];
} heap_task_totals_t;

typedef struct {
  TaskHandle_t task;
  void* address;
  uint32_t size;
} heap_task_block_t;

typedef struct {
  /** A heap counts in the first i for which (its capabilities & mask[i]) == caps[i]. */
  int32_t caps[NUM_HEAP_TASK_CAPS];
  int32_t mask[NUM_HEAP_TASK_CAPS];
  /** Whose blocks to list; NULL for all. */
  TaskHandle_t* tasks;
  size_t num_tasks;
  /** May be NULL. The first *num_totals entries keep their tasks, and others are added. */
  heap_task_totals_t* totals;
  size_t* num_totals;
  size_t max_totals;
  /** May be NULL. */
  heap_task_block_t* blocks;
  size_t max_blocks;
} heap_task_info_params_t;

typedef struct {
  const char* name;
  uint32_t caps;
  size_t size;
  size_t current_usage;
  size_t peak_usage;
  size_t alloc_count;
  /** In address order. NULL if they did not fit. */
  heap_task_block_t* alloc_stat;
} heap_stat_t;

typedef struct {
  char name[configMAX_TASK_NAME_LEN];
  TaskHandle_t handle;
  bool is_alive;
  size_t overall_peak_usage;
  size_t overall_current_usage;
  size_t heap_count;
  /** In order of first use. NULL if they did not fit. */
  heap_stat_t* heap_stat;
} task_stat_t;

/* The counts in these two say how much room there is, and afterwards how much was used. */
typedef struct {
  task_stat_t stat;
  size_t heap_count;
  heap_stat_t* heap_stat_start;
  size_t alloc_count;
  heap_task_block_t* alloc_stat_start;
} heap_single_task_stat_t;

typedef struct {
  size_t task_count;
  task_stat_t* stat_arr;
  size_t heap_count;
  heap_stat_t* heap_stat_start;
  size_t alloc_count;
  heap_task_block_t* alloc_stat_start;
} heap_all_tasks_stat_t;

/** Sizes here are usable bytes. Returns how many blocks it listed. */
size_t heap_caps_get_per_task_info(heap_task_info_params_t* params);

esp_err_t heap_caps_get_all_task_stat(heap_all_tasks_stat_t* tasks_stat);
/** ESP_FAIL for a task that has never allocated. */
esp_err_t heap_caps_get_single_task_stat(heap_single_task_stat_t* task_stat,
                                         TaskHandle_t task_handle);

/* Arrays that just fit the figures of this moment, and count for no task. */
esp_err_t heap_caps_alloc_all_task_stat_arrays(heap_all_tasks_stat_t* tasks_stat);
esp_err_t heap_caps_alloc_single_task_stat_arrays(heap_single_task_stat_t* task_stat,
                                                  TaskHandle_t task_handle);
void heap_caps_free_all_task_stat_arrays(heap_all_tasks_stat_t* tasks_stat);
void heap_caps_free_single_task_stat_arrays(heap_single_task_stat_t* task_stat);

/* A NULL stream is standard output. */
void heap_caps_print_all_task_stat(FILE* stream);
void heap_caps_print_all_task_stat_overview(FILE* stream);
void heap_caps_print_single_task_stat(FILE* stream, TaskHandle_t task_handle);
void heap_caps_print_single_task_stat_overview(FILE* stream, TaskHandle_t task_handle);

#ifdef __cplusplus
}
#endif

#endif
/* NOLINTEND(modernize-*) */
