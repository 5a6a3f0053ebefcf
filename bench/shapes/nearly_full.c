/* Random blocks that, with 16 bytes each for overhead, are kept at 95% of the heap. */
#include "heapvet.h"
#include "shape.h"

static void step(void) {
  enum { overhead = 16 };
  static size_t sizes[most_blocks];
  static size_t held;
  static unsigned count;
  const size_t size = random_size();
  while (count == most_blocks || held + size + overhead > heap_bytes / 100 * 95) {
    const uint32_t slot = random_below(count--);
    count_free(&blocks[slot]);
    held -= sizes[slot] + overhead;
    blocks[slot] = blocks[count];
    sizes[slot] = sizes[count];
  }
  COUNT_ALLOCATION(blocks[count], heap_caps_malloc(size, MALLOC_CAP_DEFAULT));
  if (blocks[count] != NULL) {
    sizes[count++] = size;
    held += size + overhead;
  }
}

static void discard(const char* text, size_t size, void* user_data) {
  (void)text, (void)size, (void)user_data;
}

int main(void) {
  /* The library may explain the requests that fail. */
  heapvet_set_output(discard, NULL);
  bench_heap_init(memory, sizeof memory);
  return measure(step);
}
