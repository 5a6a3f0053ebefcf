#include <stdlib.h>

#include "scenario.h"

SCENARIO(at_once) {
  void* block = malloc(32);  // ALLOCATED
  say_address(block);
  free(opaque(block));  // FREED
  free(block);          // DETECTED
}

SCENARIO(after_a_like_allocation) {
  void* block = malloc(32);  // ALLOCATED
  say_address(block);
  free(opaque(block));  // FREED
  void* successor = calloc(32, 1);
  free(block);  // DETECTED
  CHECK(is_filled_with(successor, 32, 0));
  free(successor);
}

SCENARIO(after_realloc_moved_the_block) {
  void* block = malloc(32);  // ALLOCATED
  say_address(block);
  keep(malloc(32));
  void* moved = realloc(opaque(block), 100000);  // FREED
  CHECK(moved != block);
  free(block);  // DETECTED
  free(moved);
}

SCENARIO(by_realloc) {
  void* block = malloc(32);  // ALLOCATED
  say_address(block);
  free(opaque(block));       // FREED
  keep(realloc(block, 64));  // DETECTED
}

SCENARIO(of_a_large_block) {
  void* block = malloc(LARGE_BLOCK_BYTES);  // ALLOCATED
  say_address(block);
  free(opaque(block));  // FREED
  free(block);          // DETECTED
}

static void* release(void* block) {
  free(block);  // FREED
  return NULL;
}

SCENARIO(after_another_thread) {
  void* block = malloc(32);  // ALLOCATED
  say_address(block);
  run_in_thread(release, block);
  free(block);  // DETECTED
}
