// Lets firmware that sets watchpoints run where there are none.
#include "esp_cpu.h"

esp_err_t esp_cpu_set_watchpoint(int, const void*, size_t, esp_cpu_watchpoint_trigger_t) {
  return ESP_ERR_NOT_SUPPORTED;
}

esp_err_t esp_cpu_clear_watchpoint(int) {
  return ESP_ERR_NOT_SUPPORTED;
}

esp_err_t esp_set_watchpoint(int, void*, int, int) {
  return ESP_ERR_NOT_SUPPORTED;
}

void esp_clear_watchpoint(int) {}

esp_err_t heapvet_watch_tail(int, void*) {
  return ESP_ERR_NOT_SUPPORTED;
}

bool heapvet_handle_watchpoint(uintptr_t, const uintptr_t*) {
  return false;
}
