/* Where a host-based trace goes. Without these calls it goes to the port's default, and waits for a
 * slow host. They give ESP_ERR_NOT_SUPPORTED, 0 or nothing without CONFIG_HEAP_TRACING_TOHOST. */
#pragma once
/* NOLINTBEGIN(modernize-*): this header is C. */

#include <stddef.h>

#include "esp_err.h"

#ifdef __cplusplus
extern "C" {
#endif

/** Sends up to `size` bytes, and returns how many it took: 0 if the link is busy, and less than 0
 * if it is broken, so that nobody waits for it. The bytes, in order, are a whole .svdat file. It is
 * called after each allocation and free, by one task at a time, without the heap's lock and never
 * from an interrupt that the port can recognize. It should neither block nor use the heap. */
typedef ptrdiff_t (*heapvet_trace_write_t)(const void* data, size_t size, void* context);
/** Pushes out what the link has buffered. Called like the write function, at a stop or flush. */
typedef void (*heapvet_trace_flush_t)(void* context);

typedef enum {
  /** The task waits for the host. An interrupt never does: it drops. */
  HEAPVET_TRACE_WAIT,
  /** The event is dropped, and the stream says how many were. */
  HEAPVET_TRACE_DROP,
} heapvet_trace_when_full_t;

/* Each of these three begins a new stream. Tracing must be stopped: ESP_ERR_INVALID_STATE. */

/** Leaves the stream in a RAM ring, laid out as SEGGER RTT, for a debugger to drain. */
esp_err_t heapvet_trace_to_ring(void);
/** Creates or empties a file on the host, by semihosting from a chip. NULL is the default name.
 * ESP_FAIL if it cannot be opened, and ESP_ERR_NOT_SUPPORTED if the port has no files. */
esp_err_t heapvet_trace_to_file(const char* path);
/** `flush` may be NULL. */
esp_err_t heapvet_trace_to_writer(heapvet_trace_write_t write, heapvet_trace_flush_t flush,
                                  void* context);

/** May be called at any time. */
esp_err_t heapvet_trace_when_full(heapvet_trace_when_full_t choice);

/** Sends what is still in RAM, and waits for the host if that is the choice. ESP_ERR_TIMEOUT if
 * some is left, and ESP_FAIL if the link is broken. */
esp_err_t heapvet_trace_flush(void);

/** The events that this stream has dropped. */
size_t heapvet_trace_dropped(void);

#ifdef __cplusplus
}
#endif
/* NOLINTEND(modernize-*) */
