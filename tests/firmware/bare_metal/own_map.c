/* A firmware's own memory map takes the place of the linker's heap. */
#include <stdlib.h>

#include "esp_heap_caps.h"
#include "esp_heap_caps_init.h"
#include "heap_memory_layout.h"

/* RAM that the linker's heap would otherwise have. */
#if defined(__riscv)
#define BASE 0x80300000
#else
#define BASE 0x20100000
#endif
#define AT(offset) ((intptr_t)(BASE + (offset)))

const soc_memory_type_desc_t soc_memory_types[] = {
    {"SRAM", {MALLOC_CAP_DEFAULT | MALLOC_CAP_INTERNAL | MALLOC_CAP_8BIT, 0, 0}},
    {"DMA", {MALLOC_CAP_DMA, 0, 0}}};
const size_t soc_memory_type_count = 2;
const soc_memory_region_t soc_memory_regions[] = {{AT(0), 0x8000, 0, 0, false},
                                                  {AT(0x8000), 0x4000, 1, 0, false}};
const size_t soc_memory_region_count = 2;
SOC_RESERVE_MEMORY_REGION(AT(0x4000), AT(0x8000), frame_buffer)

int main(void) {
  void* block = malloc(100);
  const bool has_map = heap_caps_get_total_size(MALLOC_CAP_DEFAULT) == 0x4000 &&
                       (uintptr_t)block - BASE < 0x4000 &&
                       (uintptr_t)heap_caps_malloc(100, MALLOC_CAP_DMA) - BASE - 0x8000 < 0x4000;
  const bool has_grown = heap_caps_add_region(AT(0x4000), AT(0x8000)) == ESP_OK &&
                         heap_caps_get_total_size(MALLOC_CAP_DEFAULT) == 0x8000;
  exit(has_map && has_grown ? EXIT_SUCCESS : EXIT_FAILURE);
}
