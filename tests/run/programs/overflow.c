#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include "scenario.h"

SCENARIO(by_one_byte) {
  const char* topic = opaque("hall/setpoint");
  char* copy = malloc(strlen(topic));  // ALLOCATED
  strcpy(copy, topic);
  say_address(copy + strlen(topic));
  free(copy);  // DETECTED
}

SCENARIO(by_an_element) {
  const size_t count = opaque_size(8);
  uint64_t* samples = calloc(count, sizeof *samples);  // ALLOCATED
  for (size_t i = 0; i <= count; ++i) {
    samples[i] = i;
  }
  say_address(samples + count);
  free(samples);  // DETECTED
}

SCENARIO(found_by_realloc) {
  char* block = opaque(malloc(24));  // ALLOCATED
  memset(block, 'a', 25);
  say_address(block + 24);
  block = realloc(block, 100);  // DETECTED
  CHECK(block != NULL && is_filled_with(block, 24, 'a'));
  free(block);
}

SCENARIO(found_at_exit) {
  char* block = opaque(malloc(10));  // ALLOCATED
  keep(block);
  block[10] = 0;
  say_address(block + 10);
}

SCENARIO(of_an_empty_block) {
  char* block = opaque(malloc(0));  // ALLOCATED
  block[0] = 0;
  say_address(block);
  free(block);  // DETECTED
}

SCENARIO(of_a_shrunk_block) {
  char* block = malloc(100);
  block = opaque(realloc(block, 97));  // ALLOCATED
  block[97] = 0;
  say_address(block + 97);
  free(block);  // DETECTED
}

SCENARIO(of_an_aligned_block) {
  char* block = opaque(aligned_alloc(256, 256));  // ALLOCATED
  block[256] = 0;
  say_address(block + 256);
  free(block);  // DETECTED
}

SCENARIO(of_a_large_block) {
  const size_t size = LARGE_BLOCK_BYTES + 3;
  char* block = opaque(malloc(size));  // ALLOCATED
  block[size] = 0;
  say_address(block + size);
  free(block);  // DETECTED
}

SCENARIO(again_and_again) {
  for (size_t i = 0; i < opaque_size(50); ++i) {
    char* block = opaque(malloc(13));  // ALLOCATED
    block[13] = 0;
    free(block);  // DETECTED
  }
}

// Shows that the heap still hands out distinct, usable blocks.
static void carry_on(void) {
  enum { count = 200 };
  unsigned char* blocks[count];
  for (size_t i = 0; i < count; ++i) {
    blocks[i] = malloc(8 * i + 1);
    CHECK(blocks[i] != NULL);
    memset(blocks[i], (int)i, 8 * i + 1);
  }
  for (size_t i = 0; i < count; ++i) {
    CHECK(is_filled_with(blocks[i], 8 * i + 1, (unsigned char)i));
    free(blocks[i]);
  }
}

SCENARIO(into_unused_memory) {
  char* block = opaque(malloc(50000));  // ALLOCATED
  memset(block, 'A', 50000 + 300);
  say_address(block + 50000);
  carry_on();
  free(block);
  carry_on();
}

enum { neighbour_bytes = 200 };

// Blocks that lie in this order with only the heap's own words between them.
struct Neighbours {
  char* culprit;
  char* covered;
  char* grazed;
};

static int directly_follows(const char* second, const char* first) {
  return (uintptr_t)second - (uintptr_t)first < neighbour_bytes + 128;
}

static struct Neighbours allocate_neighbours(void) {
  for (;;) {
    struct Neighbours blocks;
    blocks.culprit = opaque(malloc(neighbour_bytes));  // ALLOCATED
    blocks.covered = malloc(neighbour_bytes);
    blocks.grazed = malloc(neighbour_bytes);
    if (directly_follows(blocks.covered, blocks.culprit) &&
        directly_follows(blocks.grazed, blocks.covered)) {
      return blocks;
    }
    keep(blocks.culprit);
    keep(blocks.covered);
    keep(blocks.grazed);
  }
}

static void trample(struct Neighbours blocks) {
  memset(blocks.culprit, 'A', (uintptr_t)blocks.grazed - (uintptr_t)blocks.culprit + 20);
  say_address(blocks.culprit + neighbour_bytes);
}

SCENARIO(into_blocks_that_are_freed_first) {
  const struct Neighbours blocks = allocate_neighbours();
  trample(blocks);
  free(blocks.grazed);  // DETECTED
  free(blocks.covered);
  free(blocks.culprit);
  carry_on();
}

SCENARIO(into_blocks_that_are_freed_last) {
  const struct Neighbours blocks = allocate_neighbours();
  trample(blocks);
  free(blocks.culprit);  // DETECTED
  free(blocks.covered);
  free(blocks.grazed);
  carry_on();
}

SCENARIO(into_blocks_that_are_never_freed) {
  const struct Neighbours blocks = allocate_neighbours();
  keep(blocks.culprit);
  keep(blocks.covered);
  keep(blocks.grazed);
  trample(blocks);
}

SCENARIO(into_blocks_already_freed) {
  const struct Neighbours blocks = allocate_neighbours();
  free(blocks.covered);
  free(blocks.grazed);
  trample(blocks);
  carry_on();
  free(blocks.culprit);
}
