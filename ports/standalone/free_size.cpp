#include "esp_heap_caps.h"

size_t xPortGetFreeHeapSize() {
  return heap_caps_get_free_size(MALLOC_CAP_8BIT);
}

size_t xPortGetMinimumEverFreeHeapSize() {
  return heap_caps_get_minimum_free_size(MALLOC_CAP_8BIT);
}
