/* 500 call sites behind one wrapper: more than the table of sites holds. */
#include "shape.h"

enum { live_count = 1000 * BENCH_SCALE };

__attribute__((noinline)) static void wrapper(void** block, size_t size) {
  COUNT_ALLOCATION(*block, heap_caps_malloc(size, MALLOC_CAP_DEFAULT));
}

/* Each case has other text after its call, so that the compiler cannot merge them. */
#define SITE(n)                      \
  case n:                            \
    wrapper(&blocks[slot], size);    \
    __asm__ volatile("" : : "i"(n)); \
    break;
#define FIVE(m, n) m(5 * (n)) m(5 * (n) + 1) m(5 * (n) + 2) m(5 * (n) + 3) m(5 * (n) + 4)
#define SITES_5(n) \
  SITE(5 * (n)) SITE(5 * (n) + 1) SITE(5 * (n) + 2) SITE(5 * (n) + 3) SITE(5 * (n) + 4)
#define SITES_25(n) FIVE(SITES_5, n)
#define SITES_100(n) \
  SITES_25(4 * (n)) SITES_25(4 * (n) + 1) SITES_25(4 * (n) + 2) SITES_25(4 * (n) + 3)

/* NOLINTNEXTLINE(readability-function-size): its 500 calls are the workload. */
static void step(void) {
  const uint32_t slot = random_below(live_count);
  const size_t size = random_size();
  count_free(&blocks[slot]);
  switch (random_below(500)) {
    SITES_100(0)
    SITES_100(1)
    SITES_100(2)
    SITES_100(3)
    SITES_100(4)
    default:
      break;
  }
}

int main(void) {
  bench_heap_init(memory, sizeof memory);
  return measure(step);
}
