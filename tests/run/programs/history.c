// Programs whose every heap event is known.
#include <pthread.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

#include "scenario.h"

SEPARATE static void* make_lasting(size_t size) {
  return malloc(size);
}

SEPARATE static void* make_passing(size_t size) {
  return malloc(size);
}

// Events 1 and 2 are kept; then come 3 to 8, with the peak at 5; event 9 frees the first block.
SCENARIO(nine_events) {
  void* lasting[2];
  void* passing[3];
  for (size_t i = 0; i != opaque_size(2); ++i) {
    lasting[i] = make_lasting(100);
  }
  for (size_t i = 0; i != opaque_size(3); ++i) {
    passing[i] = make_passing(10);
  }
  for (size_t i = 0; i != 3; ++i) {
    free(passing[i]);
  }
  free(lasting[0]);
  keep(lasting[1]);
}

// The peak lasts for one event in 200,000.
SCENARIO(spike) {
  for (size_t i = 0; i != 100000; ++i) {
    free(make_passing(opaque_size(i == 33333 ? LARGE_BLOCK_BYTES : 24)));
  }
}

SCENARIO(moves) {
  void* block = NULL;
  for (size_t i = 1; i <= opaque_size(3); ++i) {
    block = realloc(block, 100 * i);
  }
  keep(block);
}

static void* work(void* unused) {
  pthread_setname_np(pthread_self(), "worker");
  free(make_passing(5000));
  keep(make_lasting(70));
  return unused;
}

SCENARIO(two_threads) {
  run_in_thread(work, NULL);
}

SCENARIO(larger_child) {
  keep(make_lasting(100));
  if (fork() == 0) {
    free(make_passing(900));
    _exit(0);
  }
  wait(NULL);
}

SCENARIO(overflow_between_neighbours) {
  keep(make_lasting(40));
  char* middle = malloc(13);
  free(make_passing(72));
  middle[opaque_size(13)] = 0;
  free(middle);
  keep(make_lasting(8));
}

SCENARIO(many_blocks) {
  static void* blocks[100000];
  for (size_t i = 0; i != sizeof blocks / sizeof *blocks; ++i) {
    blocks[i] = make_lasting(16);
  }
  opaque(blocks);
}
