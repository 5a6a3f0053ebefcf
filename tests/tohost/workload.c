#include "tests/tohost/workload.h"

#include <stdlib.h>

#include "esp_heap_caps.h"

static void lose_a_block(void* volatile* kept) {
  *kept = heap_caps_malloc(100, MALLOC_CAP_8BIT); /* mark: early */
}

void run_workload(int rounds) {
  void* volatile kept = NULL;
  lose_a_block(&kept); /* mark: early caller */
  for (int round = 0; round != rounds; ++round) {
    kept = malloc((size_t)(1 + round % 200));
    free(kept);
  }
  void* growing = malloc(10);
  kept = calloc(3, 11); /* mark: late */
  growing = realloc(growing, 8);
  growing = realloc(growing, 300); /* mark: realloc */
  /* None of these is an event. */
  kept = realloc(growing, 1U << 30U);
  kept = malloc(1U << 30U);
  free(kept);
}
