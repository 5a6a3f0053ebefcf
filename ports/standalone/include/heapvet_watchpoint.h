/* What heapvet adds to the watchpoints of esp_cpu.h. */
#pragma once
/* NOLINTBEGIN(modernize-*): this header is C. */

#include <stdbool.h>
#include <stdint.h>

#include "esp_err.h"

#ifdef __cplusplus
extern "C" {
#endif

/** Sets watchpoint `number` to catch a write just past the end of a live block, until that is freed
 * or reallocated. Returns ESP_ERR_INVALID_ARG if `block` is no such block, and
 * ESP_ERR_NOT_SUPPORTED without CONFIG_HEAPVET_WATCH_TAILS or without watchpoints. */
esp_err_t heapvet_watch_tail(int number, void* block);

/** For your own trap or DebugMonitor handler. If a watchpoint caused the trap, clears it, reports
 * the access as a fault and, unless that aborts, returns true: resume at `pc`.
 *
 * `pc` is mepc, or the stacked PC. `registers` is x0 to x31 at the trap on RISC-V, or NULL; with
 * several watchpoints set, some cores cannot tell which was hit without them. */
bool heapvet_handle_watchpoint(uintptr_t pc, const uintptr_t* registers);

/** A ready handler, on a chip: for mtvec in direct mode, or for the DebugMonitor vector. It aborts
 * on any trap that is not a watchpoint's. */
void heapvet_watchpoint_trap(void);

#ifdef __cplusplus
}
#endif
/* NOLINTEND(modernize-*) */
