#include <stdlib.h>
#include <string.h>

#include "scenario.h"

SCENARIO(stale_write) {
  char* block = malloc(48);  // ALLOCATED
  free(opaque(block));       // FREED
  block[20] = 1;
  say_address(block + 20);
}

// An allocator keeps its links in the first bytes of a free block.
SCENARIO(stale_write_to_the_first_byte) {
  char* block = malloc(48);  // ALLOCATED
  free(opaque(block));       // FREED
  block[0] = 1;
  say_address(block);
}

SCENARIO(stale_write_after_a_like_allocation) {
  char* block = malloc(48);  // ALLOCATED
  free(opaque(block));       // FREED
  char* successor = calloc(48, 1);
  block[20] = 1;
  say_address(block + 20);
  CHECK(is_filled_with(successor, 48, 0));
  free(successor);
}

SCENARIO(stale_write_after_realloc) {
  char* block = malloc(48);  // ALLOCATED
  keep(malloc(48));
  char* moved = realloc(opaque(block), 100000);  // FREED
  CHECK(moved != block);
  block[20] = 1;
  say_address(block + 20);
  free(moved);
}

// Frees several times what the quarantine holds, so the block is reused long before the end.
SCENARIO(stale_write_long_before_exit) {
  char* block = malloc(48);  // ALLOCATED
  free(opaque(block));       // FREED
  block[20] = 1;
  say_address(block + 20);
  for (int i = 0; i < 20000; ++i) {
    free(malloc(4096));  // DETECTED
  }
}

// Blocks of one size are used again whole. The write comes once this one has left the quarantine.
SCENARIO(stale_write_before_a_like_block_reuses_it) {
  char* block = malloc(900);  // ALLOCATED
  free(opaque(block));        // FREED
  for (int i = 0; i < 40000; ++i) {
    if (i == 17500) {
      block[899] = 1;
    }
    char* other = calloc(1, 900);  // DETECTED
    CHECK(is_filled_with(other, 900, 0));
    free(other);
  }
  say_address(block + 899);
}

// The block has left the quarantine, and still waits for a request of its size at exit.
SCENARIO(stale_write_to_a_spare_block) {
  char* block = malloc(48);  // ALLOCATED
  free(opaque(block));       // FREED
  for (int i = 0; i < 5000; ++i) {
    free(malloc(4096));
  }
  block[20] = 1;
  say_address(block + 20);
}

struct Connection {
  int id;
  int* retries;
  char* buffer;
};

SCENARIO(pointer_read_from_a_freed_block) {
  static int retries;
  struct Connection* connection = malloc(sizeof *connection);  // ALLOCATED
  connection->retries = &retries;
  free(opaque(connection));  // FREED
  *connection->retries = 1;  // ACCESSED
  keep(connection);
}

SCENARIO(free_of_a_pointer_read_from_a_freed_block) {
  struct Connection* connection = calloc(1, sizeof *connection);
  free(opaque(connection));
  free(connection->buffer);  // DETECTED
}

SCENARIO(read_of_a_large_block) {
  char* block = calloc(LARGE_BLOCK_BYTES, 1);  // ALLOCATED
  free(opaque(block));                         // FREED
  say_address(block + 500000);
  opaque_size((size_t)block[500000]);  // ACCESSED
}

SCENARIO(write_to_a_large_block) {
  char* block = malloc(3 * LARGE_BLOCK_BYTES);  // ALLOCATED
  free(opaque(block));                          // FREED
  keep(malloc(3 * LARGE_BLOCK_BYTES));
  say_address(block);
  block[0] = 1;  // ACCESSED
}
