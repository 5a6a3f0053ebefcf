/* Counts allocations with the hooks, and hears of a failure through the callback. */
#include <stdio.h>

#include "esp_heap_caps.h"

/* Hooks can run in an interrupt, so they only count. */
static size_t dma_bytes;
static size_t frees;

void esp_heap_trace_alloc_hook(void* ptr, size_t size, uint32_t caps) {
  (void)ptr;
  if ((caps & MALLOC_CAP_DMA) != 0) {
    dma_bytes += size;
  }
}

void esp_heap_trace_free_hook(void* ptr) {
  (void)ptr;
  ++frees;
}

static void on_failure(size_t size, uint32_t caps, const char* function) {
  printf("%s failed to allocate %zu bytes with 0x%X capabilities\n", function, size,
         (unsigned)caps);
  heap_caps_print_heap_info(caps);
}

void app_main(void) {
  ESP_ERROR_CHECK(heap_caps_register_failed_alloc_callback(on_failure));
  for (size_t lines = 4; lines <= 16; lines *= 2) {
    heap_caps_free(heap_caps_malloc(320 * lines, MALLOC_CAP_DMA));
  }
  printf("%zu bytes for DMA, %zu frees\n", dma_bytes, frees);

  /* There is that much free, but not in one piece. */
  heap_caps_free(heap_caps_malloc(256000, MALLOC_CAP_DMA));
}
