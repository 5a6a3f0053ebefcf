// Built with tail calls, so no helper here has a frame by the time that the heap is called.
// Scenarios end with another call, so as to keep their own frames.

#include <stdlib.h>

#include "scenario.h"

SEPARATE static void* create(size_t size) {
  return malloc(size);  // ALLOCATED
}

SEPARATE static void* create_default(void) {
  return create(24);
}

SEPARATE static void destroy(void* block) {
  free(block);  // FREED
}

SEPARATE static void destroy_again(void* block) {
  lose(block);
  free(block);  // DETECTED
}

SCENARIO(in_helpers) {
  void* block = create_default();
  destroy(block);
  destroy_again(block);
  lose(block);
}

SEPARATE static void destroy_through(void (*release)(void*), void* block) {
  if (release == NULL) {
    free(block);
  } else {
    release(block);
  }
}

// The jump to free in the helper was not the way taken, and must not be named.
SCENARIO(by_one_of_two_ways) {
  void* block = create_default();
  destroy(block);
  destroy_through(destroy, block);  // DETECTED
  lose(block);
}
