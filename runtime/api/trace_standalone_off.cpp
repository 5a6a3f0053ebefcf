// The part of the tracing API that needs records on the device, when there are none.
#include "esp_heap_trace.h"

esp_err_t heap_trace_init_standalone(heap_trace_record_t* /*record_buffer*/,
                                     size_t /*num_records*/) {
  return ESP_ERR_NOT_SUPPORTED;
}

size_t heap_trace_get_count() {
  return 0;
}

esp_err_t heap_trace_get(size_t /*index*/, heap_trace_record_t* /*record*/) {
  return ESP_ERR_NOT_SUPPORTED;
}

esp_err_t heap_trace_summary(heap_trace_summary_t* /*summary*/) {
  return ESP_ERR_NOT_SUPPORTED;
}

void heap_trace_dump() {}

void heap_trace_dump_caps(uint32_t /*caps*/) {}
