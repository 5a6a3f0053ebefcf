/* Three regions, as on a chip with external RAM. The first one that is tried is usually full. */
#include "esp_heap_caps_init.h"
#include "shape.h"

enum { live_count = 1000 * BENCH_SCALE };

static void add_region(unsigned from_percent, unsigned to_percent, uint32_t first,
                       uint32_t second) {
  const uint32_t caps[3] = {first, second};
  const intptr_t percent = heap_bytes / 100;
  heap_caps_add_region_with_caps(caps, (intptr_t)memory + (intptr_t)from_percent * percent,
                                 (intptr_t)memory + (intptr_t)to_percent * percent);
}

static void step(void) {
  static const uint32_t wanted[] = {MALLOC_CAP_DEFAULT, MALLOC_CAP_DEFAULT, MALLOC_CAP_DMA,
                                    MALLOC_CAP_SPIRAM};
  const uint32_t slot = random_below(live_count);
  const uint32_t caps = wanted[random_below(4)];
  const size_t size = random_size();
  count_free(&blocks[slot]);
  COUNT_ALLOCATION(blocks[slot], heap_caps_malloc(size, caps));
}

int main(void) {
  add_region(0, 35, MALLOC_CAP_SPIRAM, MALLOC_CAP_DEFAULT);
  add_region(35, 90, MALLOC_CAP_DEFAULT, MALLOC_CAP_INTERNAL | MALLOC_CAP_DMA);
  add_region(90, 100, MALLOC_CAP_DEFAULT, MALLOC_CAP_INTERNAL);
  return measure(step);
}
