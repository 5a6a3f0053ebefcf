/* Allocation by capability, heap information and integrity checks, under ESP-IDF's names.
 *
 * Every function may be called from any task or interrupt. Allocating and freeing take constant
 * time. Functions that visit every block do so in short steps, and never print under the lock. */
#pragma once
/* NOLINTBEGIN(modernize-*): this header is C. */

#include <stdint.h>
#include <stdlib.h>

#include "esp_attr.h"
#include "esp_err.h"
#include "multi_heap.h"
#include "sdkconfig.h"

#ifdef __cplusplus
extern "C" {
#endif

#if defined(CONFIG_HEAP_PLACE_FUNCTION_INTO_FLASH)
#define HEAP_IRAM_ATTR
#else
#define HEAP_IRAM_ATTR IRAM_ATTR
#endif

#define MALLOC_CAP_EXEC (1 << 0)
#define MALLOC_CAP_32BIT (1 << 1)
#define MALLOC_CAP_8BIT (1 << 2)
#define MALLOC_CAP_DMA (1 << 3)
#define MALLOC_CAP_PID2 (1 << 4)
#define MALLOC_CAP_PID3 (1 << 5)
#define MALLOC_CAP_PID4 (1 << 6)
#define MALLOC_CAP_PID5 (1 << 7)
#define MALLOC_CAP_PID6 (1 << 8)
#define MALLOC_CAP_PID7 (1 << 9)
#define MALLOC_CAP_SPIRAM (1 << 10)
#define MALLOC_CAP_INTERNAL (1 << 11)
#define MALLOC_CAP_DEFAULT (1 << 12)
#define MALLOC_CAP_IRAM_8BIT (1 << 13)
#define MALLOC_CAP_RETENTION (1 << 14)
#define MALLOC_CAP_RTCRAM (1 << 15)
#define MALLOC_CAP_SPM (1 << 16)
#define MALLOC_CAP_TCM MALLOC_CAP_SPM
#define MALLOC_CAP_DMA_DESC_AHB (1 << 17)
#define MALLOC_CAP_DMA_DESC_AXI (1 << 18)
#define MALLOC_CAP_CACHE_ALIGNED (1 << 19)
#define MALLOC_CAP_SIMD (1 << 20)
#define MALLOC_CAP_SPIRAM_NO_ENC (1 << 21)
/** No memory has it. To a check, dump or walk it means every heap. */
#define MALLOC_CAP_INVALID (1U << 31)

/* A size of 0 gives NULL. A request that fails calls the failure callback and gives NULL. */
void* heap_caps_malloc(size_t size, uint32_t caps);
void* heap_caps_calloc(size_t n, size_t size, uint32_t caps);
/** Moves the block if its heap lacks `caps`. On failure the block is kept. */
void* heap_caps_realloc(void* ptr, size_t size, uint32_t caps);
void* heap_caps_aligned_alloc(size_t alignment, size_t size, uint32_t caps);
void* heap_caps_aligned_calloc(size_t alignment, size_t n, size_t size, uint32_t caps);
void heap_caps_free(void* ptr);
/** An older name for heap_caps_free. */
void heap_caps_aligned_free(void* ptr);

/* These try `num` sets of capabilities in turn. */
void* heap_caps_malloc_prefer(size_t size, size_t num, ...);
void* heap_caps_calloc_prefer(size_t n, size_t size, size_t num, ...);
void* heap_caps_realloc_prefer(void* ptr, size_t size, size_t num, ...);

/* What a C library builds malloc on: internal memory, or as heap_caps_malloc_extmem_enable says. */
void* heap_caps_malloc_default(size_t size);
void* heap_caps_realloc_default(void* ptr, size_t size);
void* heap_caps_aligned_alloc_default(size_t alignment, size_t size);
/** From now on malloc prefers PSRAM above `limit` bytes, and takes either kind if it must. */
void heap_caps_malloc_extmem_enable(size_t limit);

typedef void (*esp_alloc_failed_hook_t)(size_t size, uint32_t caps, const char* function_name);
/** Replaces the one before. */
esp_err_t heap_caps_register_failed_alloc_callback(esp_alloc_failed_hook_t callback);

/* Define either or both, and set CONFIG_HEAP_USE_HOOKS. They run after the event, without the
 * lock. A realloc within one heap calls only the first. */
__attribute__((weak)) void esp_heap_trace_alloc_hook(void* ptr, size_t size, uint32_t caps);
__attribute__((weak)) void esp_heap_trace_free_hook(void* ptr);

/* These cover the heaps that have all of `caps`. Quarantined blocks count as free. */
size_t heap_caps_get_total_size(uint32_t caps);
size_t heap_caps_get_free_size(uint32_t caps);
size_t heap_caps_get_minimum_free_size(uint32_t caps);
/** A size that can be allocated, by malloc too. Constant time, unless there is a quarantine. */
size_t heap_caps_get_largest_free_block(uint32_t caps);
void heap_caps_get_info(multi_heap_info_t* info, uint32_t caps);
void heap_caps_print_heap_info(uint32_t caps);
void heap_caps_dump(uint32_t caps);
void heap_caps_dump_all(void);

/** Until the stop, the minimum is that since this call. */
esp_err_t heap_caps_monitor_local_minimum_free_size_start(void);
esp_err_t heap_caps_monitor_local_minimum_free_size_stop(void);

/* These return false on any damage. They never abort, and change nothing. */
bool heap_caps_check_integrity(uint32_t caps, bool print_errors);
bool heap_caps_check_integrity_all(bool print_errors);
/** Checks the whole heap that holds `addr`; false if none does. */
bool heap_caps_check_integrity_addr(intptr_t addr, bool print_errors);

/** How many bytes may be used. From the light level up, that is just what was asked for. */
size_t heap_caps_get_allocated_size(void* ptr);
/** The same, for a pointer to anywhere in the block. Asserts that there is one. */
size_t heap_caps_get_containing_block_size(void* ptr);

typedef struct walker_heap_info {
  intptr_t start;
  intptr_t end;
} walker_heap_into_t;

/** Canaries and the owner word are part of the block. */
typedef struct walker_block_info {
  void* ptr;
  size_t size;
  bool used;
} walker_block_info_t;

/** Runs with the lock held. Returning false skips the rest of that heap. */
typedef bool (*heap_caps_walker_cb_t)(walker_heap_into_t heap_info, walker_block_info_t block_info,
                                      void* user_data);
void heap_caps_walk(uint32_t caps, heap_caps_walker_cb_t walker_func, void* user_data);
void heap_caps_walk_all(heap_caps_walker_cb_t walker_func, void* user_data);

#if !defined(ESP_PLATFORM)
/* FreeRTOS's names for the free and the minimum free size of MALLOC_CAP_8BIT. */
size_t xPortGetFreeHeapSize(void);
size_t xPortGetMinimumEverFreeHeapSize(void);
#endif

#ifdef __cplusplus
}
#endif
/* NOLINTEND(modernize-*) */
