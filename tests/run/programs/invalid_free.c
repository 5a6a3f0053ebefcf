#include <stdlib.h>
#include <sys/mman.h>

#include "scenario.h"

// The offset is aligned as a block's start would be.
SCENARIO(interior_pointer) {
  char* block = calloc(128, 1);  // ALLOCATED
  say_address(block + 48);
  free(opaque(block + 48));  // DETECTED
  CHECK(is_filled_with(block, 128, 0));
  free(block);
}

SCENARIO(misaligned_interior_pointer) {
  char* block = calloc(128, 1);  // ALLOCATED
  say_address(block + 1);
  free(opaque(block + 1));  // DETECTED
  free(block);
}

SCENARIO(interior_pointer_of_a_large_block) {
  char* block = malloc(2 * LARGE_BLOCK_BYTES);  // ALLOCATED
  say_address(block + 8192);
  free(opaque(block + 8192));  // DETECTED
  free(block);
}

SCENARIO(stack_pointer) {
  char buffer[64] = "";
  say_address(buffer);
  free(opaque(buffer));  // DETECTED
}

SCENARIO(static_pointer) {
  static char buffer[64];
  say_address(buffer);
  free(opaque(buffer));  // DETECTED
}

SCENARIO(static_pointer_to_realloc) {
  static char buffer[64];
  say_address(buffer);
  keep(realloc(opaque(buffer), 128));  // DETECTED
}

// Looking for a header in front of this pointer would crash.
SCENARIO(pointer_to_unreadable_memory) {
  char* pages = mmap(NULL, 1 << 18, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  CHECK(pages != MAP_FAILED);
  say_address(pages + (1 << 17));
  free(opaque(pages + (1 << 17)));  // DETECTED
}
