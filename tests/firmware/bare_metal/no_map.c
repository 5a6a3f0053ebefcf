/* With no heap from the linker, there is only the memory that the firmware adds. */
#include <stdlib.h>

#include "esp_heap_caps.h"
#include "esp_heap_caps_init.h"

static char memory[4096];

int main(void) {
  const intptr_t start = (intptr_t)memory;
  const intptr_t end = start + (intptr_t)sizeof memory;
  const uint32_t caps[3] = {MALLOC_CAP_DEFAULT | MALLOC_CAP_INTERNAL | MALLOC_CAP_8BIT, 0, 0};
  const bool starts_empty = heap_caps_get_total_size(0) == 0 && malloc(8) == NULL &&
                            heap_caps_add_region(start, end) == ESP_ERR_NOT_FOUND;
  const bool is_added = heap_caps_add_region_with_caps(caps, start, end) == ESP_OK;
  const intptr_t block = (intptr_t)malloc(8);
  exit(starts_empty && is_added && block > start && block < end ? EXIT_SUCCESS : EXIT_FAILURE);
}
