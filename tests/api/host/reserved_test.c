/* Reservations change a whole program's map, so they have one of their own. It has no main. */
#include <stdlib.h>

#include "esp_heap_caps_init.h"
#include "soc/soc_memory_layout.h"
#include "test.h"

/* All in the ESP32's DRAM. The first is widened to words, and the piece after it is too small. */
SOC_RESERVE_MEMORY_REGION(0x3FFB0001, 0x3FFB0FFE, unaligned)
SOC_RESERVE_MEMORY_REGION(0x3FFD0000, 0x3FFE0000, at_the_end)
SOC_RESERVE_MEMORY_REGION(0x3FFB1010, 0x3FFB2000, close_behind)
#if defined(OVERLAPS)
SOC_RESERVE_MEMORY_REGION(0x3FFB1FF0, 0x3FFB3000, overlapping)
#endif

TEST(available_regions_leave_out_the_reservations) {
  soc_memory_region_t regions[16];
  CHECK_LE(soc_get_available_memory_region_max_count(), COUNT_OF(regions));
  const size_t count = soc_get_available_memory_regions(regions);
  CHECK_EQ(count, soc_memory_region_count + 1);
  CHECK_LE(count, soc_get_available_memory_region_max_count());
  CHECK(regions[0].start == 0x3FFAE6E0 && regions[0].size == 0x3FFB0000 - 0x3FFAE6E0);
  CHECK(regions[1].start == 0x3FFB2000 && regions[1].size == 0x3FFD0000 - 0x3FFB2000);
  CHECK(!regions[1].startup_stack && regions[2].startup_stack);
}

TEST(reserved_memory_is_in_no_heap_until_it_is_added) {
  const size_t total = heap_caps_get_total_size(MALLOC_CAP_DMA);
  CHECK(!heap_caps_check_integrity_addr(0x3FFD0000, false));
  CHECK(heap_caps_check_integrity_addr(0x3FFCFFFF, false));
  CHECK_EQ(heap_caps_add_region(0x3FFD0000, 0x3FFE0000), ESP_OK);
  CHECK_EQ(heap_caps_get_total_size(MALLOC_CAP_DMA), total + 0x10000);
  CHECK_EQ((uintptr_t)heap_caps_malloc(8, MALLOC_CAP_8BIT) >> 16, 0x3FFD);
}

void app_main(void) {
  exit(test_run_cases(NULL, test_attempt));
}
