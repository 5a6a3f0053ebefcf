/* Strings that grow a little at a time to as much as 2 KB, and then start over. */
#include "shape.h"

enum { string_count = 150 * BENCH_SCALE };

static void step(void) {
  static size_t sizes[string_count];
  const uint32_t slot = random_below(string_count);
  if (sizes[slot] > 256 + random_below(1800)) {
    count_free(&blocks[slot]);
    sizes[slot] = 0;
  }
  sizes[slot] += 1 + random_below(96);
  void* grown = NULL;
  COUNT_ALLOCATION(grown, heap_caps_realloc(blocks[slot], sizes[slot], MALLOC_CAP_DEFAULT));
  blocks[slot] = grown != NULL ? grown : blocks[slot];
}

int main(void) {
  bench_heap_init(memory, sizeof memory);
  return measure(step);
}
