/* Giving memory to the heap. */
#pragma once
/* NOLINTBEGIN(modernize-*): this header is C. */

#include <stdint.h>

#include "esp_err.h"
#include "esp_heap_caps.h"
#include "soc/soc_memory_layout.h"

#ifdef __cplusplus
extern "C" {
#endif

/** Makes heaps of the chip's memory. Each port calls it; further calls do nothing. */
void heap_caps_init(void);
/** Adds the memory that the start-up code had its stacks in. */
void heap_caps_enable_nonos_stack_heaps(void);

/** Adds a heap with the capabilities of the chip's memory at `start`, or gives ESP_ERR_NOT_FOUND.
 */
esp_err_t heap_caps_add_region(intptr_t start, intptr_t end);

/** Adds a heap that is tried before all others. `caps` has three sets, best use first.
 * It may lie within a block of another heap. ESP_FAIL if it equals a heap or crosses the edge of
 * one; ESP_ERR_INVALID_SIZE if it is too small for a block, or above 256 MiB. */
esp_err_t heap_caps_add_region_with_caps(const uint32_t caps[], intptr_t start, intptr_t end);

#ifdef __cplusplus
}
#endif
/* NOLINTEND(modernize-*) */
