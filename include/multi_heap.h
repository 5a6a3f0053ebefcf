/* Heaps of your own over any memory, apart from those that heap_caps_* and malloc use.
 * They have the configured level of checking, but no tracing, hooks, tracking or quarantine. */
#pragma once
/* NOLINTBEGIN(modernize-*): this header is C. */

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef struct multi_heap_info* multi_heap_handle_t;

typedef struct {
  size_t total_free_bytes;
  size_t total_allocated_bytes;
  size_t largest_free_block;
  size_t minimum_free_bytes;
  size_t allocated_blocks;
  size_t free_blocks;
  size_t total_blocks;
} multi_heap_info_t;

/** Returns whether to go on. */
typedef bool (*multi_heap_walker_cb_t)(void* block_ptr, size_t block_size, int block_used,
                                       void* user_data);

/** The heap's records take the start of the memory. NULL if there is no room for a block. */
multi_heap_handle_t multi_heap_register(void* start, size_t size);
/** A heap is not locked until it has a lock. Outside ESP-IDF, any non-null pointer will do. */
void multi_heap_set_lock(multi_heap_handle_t heap, void* lock);

void* multi_heap_malloc(multi_heap_handle_t heap, size_t size);
void* multi_heap_aligned_alloc(multi_heap_handle_t heap, size_t size, size_t alignment);
/** The result plus `offset`, which must be a whole number of words, is aligned. */
void* multi_heap_aligned_alloc_offs(multi_heap_handle_t heap, size_t size, size_t alignment,
                                    size_t offset);
void* multi_heap_realloc(multi_heap_handle_t heap, void* p, size_t size);
void multi_heap_free(multi_heap_handle_t heap, void* p);
/** An older name for multi_heap_free. */
void multi_heap_aligned_free(multi_heap_handle_t heap, void* p);

size_t multi_heap_get_allocated_size(multi_heap_handle_t heap, void* p);
/** With the canaries and the owner word. */
size_t multi_heap_get_full_block_size(multi_heap_handle_t heap, void* p);
/** The start of the allocation that `p` points into. Asserts that there is one. */
void* multi_heap_find_containing_block(multi_heap_handle_t heap, void* p);

size_t multi_heap_free_size(multi_heap_handle_t heap);
size_t multi_heap_minimum_free_size(multi_heap_handle_t heap);
void multi_heap_get_info(multi_heap_handle_t heap, multi_heap_info_t* info);
/** Sets the minimum to what is free now, and returns the old one. */
size_t multi_heap_reset_minimum_free_bytes(multi_heap_handle_t heap);
/** Lowers the minimum to that value, if it is higher. */
void multi_heap_restore_minimum_free_bytes(multi_heap_handle_t heap, size_t minimum_free_bytes);

bool multi_heap_check(multi_heap_handle_t heap, bool print_errors);
void multi_heap_dump(multi_heap_handle_t heap);
void multi_heap_walk(multi_heap_handle_t heap, multi_heap_walker_cb_t walker_func, void* user_data);

#ifdef __cplusplus
}
#endif
/* NOLINTEND(modernize-*) */
