/* Two threads that free and allocate at once. One block in 16 is freed by whichever thread comes
 * next. */
#include <pthread.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

enum { thread_count = 2, live_count = 1000, step_count = 2000000 };

static char* handed_over;

static uint32_t next_random(uint32_t* state) {
  *state ^= *state << 13;
  *state ^= *state >> 17;
  *state ^= *state << 5;
  return *state;
}

static void* churn(void* seed) {
  uint32_t state = *(uint32_t*)seed;
  char* blocks[live_count] = {0};
  for (int step = 0; step < step_count; step++) {
    char** slot = &blocks[next_random(&state) % live_count];
    free(step % 16 == 0 ? __atomic_exchange_n(&handed_over, *slot, __ATOMIC_ACQ_REL) : *slot);
    *slot = malloc(8 + next_random(&state) % 249);
    if (*slot == NULL) {
      abort();
    }
    **slot = 1;
  }
  for (int i = 0; i < live_count; i++) {
    free(blocks[i]);
  }
  return NULL;
}

int main(void) {
  pthread_t threads[thread_count];
  uint32_t seeds[thread_count] = {2463534242U, 88675123U};
  for (int i = 0; i < thread_count; i++) {
    if (pthread_create(&threads[i], NULL, churn, &seeds[i]) != 0) {
      fputs("cannot start a thread\n", stderr);
      return 1;
    }
  }
  for (int i = 0; i < thread_count; i++) {
    pthread_join(threads[i], NULL);
  }
  free(handed_over);
  return 0;
}
