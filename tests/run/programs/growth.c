#include <malloc.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>

#include "scenario.h"

static const size_t mebibyte = 1 << 20;

static size_t most_resident_bytes(void) {
  struct rusage usage;
  CHECK(getrusage(RUSAGE_SELF, &usage) == 0);
  return (size_t)usage.ru_maxrss * 1024;
}

SCENARIO(to_hundreds_of_megabytes) {
  enum { count = 75000, size = 4000 };
  static void* blocks[count];
  for (size_t i = 0; i < count; ++i) {
    blocks[i] = malloc(size);
    CHECK(blocks[i] != NULL);
    memset(blocks[i], (unsigned char)i, size);
  }
  lose(malloc(size));  // ALLOCATED
  for (size_t i = 0; i < count; ++i) {
    CHECK(is_filled_with(blocks[i], size, (unsigned char)i));
    free(blocks[i]);
    blocks[i] = NULL;
  }
}

SCENARIO(huge_untouched_blocks) {
  const size_t size = 1024 * mebibyte;
  char* plain = malloc(size);
  char* zeroed = calloc(size, 1);
  CHECK(plain != NULL && zeroed != NULL);
  plain[size - 1] = 1;
  CHECK(is_filled_with(zeroed + size / 2, 4096, 0));
  free(plain);
  keep(zeroed);
  CHECK(most_resident_bytes() < size / 4);
}

SCENARIO(freed_memory_is_reused) {
  for (size_t total = 0; total < 1024 * mebibyte; total += 50000) {
    free(memset(malloc(50000), 'a', 50000));
  }
  CHECK(most_resident_bytes() < 256 * mebibyte);
}

SCENARIO(under_a_limit_on_address_space) {
  const struct rlimit limit = {128 * mebibyte, 128 * mebibyte};
  CHECK(setrlimit(RLIMIT_AS, &limit) == 0);
  for (size_t i = 0; i < 20; ++i) {
    void* block = malloc(20 * mebibyte);
    CHECK(block != NULL);
    free(block);
  }
}

SCENARIO(mallinfo_follows_use) {
  const size_t before = mallinfo2().uordblks;
  void* block = malloc(5000);
  CHECK(mallinfo2().uordblks >= before + 5000);
  free(block);
}

// The peak is 700,000 bytes. The other blocks add up to more, but are never live together.
SCENARIO(peak) {
  void* held = malloc(200000);  // HELD
  free(malloc(400000));         // BEFORE
  void* burst[50];
  const size_t count = opaque_size(50);
  for (size_t i = 0; i < count; ++i) {
    burst[i] = malloc(10000);  // BURST
  }
  for (size_t i = 0; i < count; ++i) {
    free(burst[i]);
  }
  free(held);
  free(malloc(600000));  // AFTER
}
