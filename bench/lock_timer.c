/* Stands in for the library's lock, and prints at exit the most instructions that it was held for.
 * The count includes a few of this file's own. */
#include <stdint.h>
#include <stdio.h>

static unsigned depth;
static uint32_t locked_at;
static uint32_t worst;

static inline uint32_t instructions(void) {
  uint32_t count = 0;
  __asm__ volatile("csrr %0, minstret" : "=r"(count) : : "memory");
  return count;
}

void heapvet_on_lock(void) {
  if (depth++ == 0) {
    locked_at = instructions();
  }
}

void heapvet_on_unlock(void) {
  const uint32_t held = instructions() - locked_at;
  if (--depth == 0 && held > worst) {
    worst = held;
  }
}

__attribute__((destructor)) static void print_worst(void) {
  printf("\nlock_worst=%u\n", (unsigned)worst);
}
