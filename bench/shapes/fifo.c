/* Packet buffers, freed in the order in which they were allocated. */
#include "shape.h"

enum { queue_length = 200 * BENCH_SCALE };

static void step(void) {
  static unsigned oldest;
  const size_t size = random_below(2) != 0 ? 60 + random_below(100) : 600 + random_below(1000);
  count_free(&blocks[oldest]);
  COUNT_ALLOCATION(blocks[oldest], heap_caps_malloc(size, MALLOC_CAP_DEFAULT));
  oldest = (oldest + 1) % queue_length;
}

int main(void) {
  bench_heap_init(memory, sizeof memory);
  return measure(step);
}
