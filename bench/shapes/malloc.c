/* Random blocks by way of malloc, which on RV32 aligns to 16 bytes. */
#include "shape.h"

enum { live_count = 1000 * BENCH_SCALE };

static void step(void) {
  const uint32_t slot = random_below(live_count);
  const size_t size = random_size();
  count_free(&blocks[slot]);
  COUNT_ALLOCATION(blocks[slot], heap_caps_malloc_default(size));
}

int main(void) {
  bench_heap_init(memory, sizeof memory);
  return measure(step);
}
