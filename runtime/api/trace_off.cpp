// Starting and stopping, when tracing is compiled out.
#include "esp_heap_trace.h"

esp_err_t heap_trace_init_tohost() {
  return ESP_ERR_NOT_SUPPORTED;
}

esp_err_t heap_trace_start(heap_trace_mode_t /*mode*/) {
  return ESP_ERR_NOT_SUPPORTED;
}

esp_err_t heap_trace_stop() {
  return ESP_ERR_NOT_SUPPORTED;
}

esp_err_t heap_trace_resume() {
  return ESP_ERR_NOT_SUPPORTED;
}

esp_err_t heap_trace_alloc_pause() {
  return ESP_ERR_NOT_SUPPORTED;
}
