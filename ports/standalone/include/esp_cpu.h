/* The watchpoints of ESP-IDF's CPU API. They belong to the core that sets them. */
#pragma once
/* NOLINTBEGIN(modernize-*,readability-identifier-naming): C, with ESP-IDF's names. */

#include <stddef.h>

#include "esp_err.h"
#include "heapvet_watchpoint.h"

#ifdef __cplusplus
extern "C" {
#endif

typedef enum {
  ESP_CPU_WATCHPOINT_LOAD,
  ESP_CPU_WATCHPOINT_STORE,
  ESP_CPU_WATCHPOINT_ACCESS,
} esp_cpu_watchpoint_trigger_t;

#define ESP_WATCHPOINT_LOAD ESP_CPU_WATCHPOINT_LOAD
#define ESP_WATCHPOINT_STORE ESP_CPU_WATCHPOINT_STORE
#define ESP_WATCHPOINT_ACCESS ESP_CPU_WATCHPOINT_ACCESS

/** Replaces watchpoint `number`, counted from 0. `size` is a power of two and `address` a multiple
 * of it, or the result is ESP_ERR_INVALID_ARG. It is ESP_ERR_NOT_SUPPORTED if the CPU has no
 * watchpoints or cannot watch that much; the watchpoint is then clear. */
esp_err_t esp_cpu_set_watchpoint(int number, const void* address, size_t size,
                                 esp_cpu_watchpoint_trigger_t trigger);
/** It need not be set. */
esp_err_t esp_cpu_clear_watchpoint(int number);

/** The forms of ESP-IDF 4 and earlier. `size` is at most 64, and `address` is rounded down. */
esp_err_t esp_set_watchpoint(int number, void* address, int size, int trigger);
void esp_clear_watchpoint(int number);

#ifdef __cplusplus
}
#endif
/* NOLINTEND(modernize-*,readability-identifier-naming) */
