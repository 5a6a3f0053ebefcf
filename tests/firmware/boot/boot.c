/* The smallest firmware: malloc takes its block from our heap. */
#include <stdlib.h>

#include "esp_heap_caps.h"

int main(void) {
  void* block = malloc(100);
  const size_t size = heap_caps_get_allocated_size(block);
  free(block);
  heap_caps_print_heap_info(MALLOC_CAP_DEFAULT);
  return size == 100 && heap_caps_check_integrity_all(true) ? EXIT_SUCCESS : EXIT_FAILURE;
}
