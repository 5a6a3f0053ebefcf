// heapvet_trace.h when the trace does not go to the host.
#include "heapvet_trace.h"

esp_err_t heapvet_trace_to_ring() {
  return ESP_ERR_NOT_SUPPORTED;
}

esp_err_t heapvet_trace_to_file(const char* /*path*/) {
  return ESP_ERR_NOT_SUPPORTED;
}

esp_err_t heapvet_trace_to_writer(heapvet_trace_write_t /*write*/, heapvet_trace_flush_t /*flush*/,
                                  void* /*context*/) {
  return ESP_ERR_NOT_SUPPORTED;
}

esp_err_t heapvet_trace_when_full(heapvet_trace_when_full_t /*choice*/) {
  return ESP_ERR_NOT_SUPPORTED;
}

esp_err_t heapvet_trace_flush() {
  return ESP_ERR_NOT_SUPPORTED;
}

size_t heapvet_trace_dropped() {
  return 0;
}
