// What the C library promises of its allocator.

#include <errno.h>
#include <malloc.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "scenario.h"

#define CHECK_OUT_OF_MEMORY(call) (errno = 0, CHECK((call) == NULL && errno == ENOMEM))

// Checks that the block is aligned and that all of it can be written, then frees it.
static void use_and_free(void* block, size_t size, size_t alignment) {
  CHECK(block != NULL && (uintptr_t)opaque(block) % alignment == 0);
  CHECK(malloc_usable_size(block) >= size);
  memset(block, 'a', malloc_usable_size(block));
  free(block);
}

static size_t next_size(size_t size) {
  return size < 300 ? size + 1 : size + size / 3;
}

SCENARIO(malloc_of_every_size) {
  for (size_t size = 0; size < 4 * LARGE_BLOCK_BYTES; size = next_size(size)) {
    use_and_free(malloc(size), size, _Alignof(max_align_t));
  }
  for (size_t size = LARGE_BLOCK_BYTES - 40; size < LARGE_BLOCK_BYTES + 40; ++size) {
    use_and_free(malloc(size), size, _Alignof(max_align_t));
  }
}

SCENARIO(null_and_empty_blocks) {
  free(opaque(NULL));
  CHECK(malloc_usable_size(NULL) == 0);
  void* first = opaque(malloc(0));
  void* second = opaque(calloc(0, 8));
  CHECK(first != NULL && second != NULL && first != second);
  free(first);
  free(second);
}

SCENARIO(impossible_sizes) {
  const size_t most = opaque_size(SIZE_MAX);
  for (size_t less = 0; less < 8192; less += 7) {
    CHECK_OUT_OF_MEMORY(malloc(most - less));
    CHECK_OUT_OF_MEMORY(memalign(4096, most - less));
    CHECK_OUT_OF_MEMORY(pvalloc(most - less));
  }
  CHECK_OUT_OF_MEMORY(malloc(most / 4));
  CHECK_OUT_OF_MEMORY(calloc(most / 2 + 2, 2));
  CHECK_OUT_OF_MEMORY(calloc(2, most / 2 + 2));
}

// Frees twice what the quarantine holds, so that most blocks have been used before.
SCENARIO(reused_blocks_are_filled) {
  for (size_t i = 0; i < 150000; ++i) {
    const size_t size = i % 400;
    void* block = i % 3 == 0 ? calloc(1, size) : malloc(size);
    CHECK(malloc_usable_size(block) == size && is_filled_with(block, size, i % 3 == 0 ? 0 : 0xCE));
    use_and_free(block, size, 16);
  }
}

// Goes through more memory than the quarantine holds, so that dirty blocks come round again.
SCENARIO(calloc_zeroes) {
  for (int round = 0; round < 5; ++round) {
    for (size_t size = 1; size < 4 * LARGE_BLOCK_BYTES; size = next_size(size)) {
      void* block = calloc(size, 1);
      CHECK(block != NULL && is_filled_with(block, size, 0));
      use_and_free(block, size, _Alignof(max_align_t));
    }
  }
}

SCENARIO(realloc_keeps_contents) {
  size_t size = 1;
  char* block = realloc(opaque(NULL), size);
  block[0] = 'a';
  while (size < 8 * LARGE_BLOCK_BYTES) {
    block = realloc(block, next_size(size));
    CHECK(block != NULL && is_filled_with(block, size, 'a'));
    size = next_size(size);
    memset(block, 'a', size);
  }
  for (; size > 0; size = size * 2 / 3) {
    block = realloc(block, size);
    CHECK(block != NULL && is_filled_with(block, size, 'a'));
  }
  free(block);
}

SCENARIO(realloc_to_nothing_frees) {
  CHECK(realloc(malloc(100), 0) == NULL);
  use_and_free(realloc(opaque(NULL), 0), 0, 1);
}

SCENARIO(failed_realloc_keeps_the_block) {
  const size_t most = opaque_size(SIZE_MAX);
  const size_t sizes[] = {100, 2 * LARGE_BLOCK_BYTES};
  for (size_t i = 0; i < 2; ++i) {
    void* block = memset(malloc(sizes[i]), 'a', sizes[i]);
    CHECK_OUT_OF_MEMORY(realloc(opaque(block), most));
    CHECK_OUT_OF_MEMORY(realloc(opaque(block), most / 4));
    CHECK_OUT_OF_MEMORY(reallocarray(opaque(block), most / 2 + 2, 2));
    CHECK(is_filled_with(block, sizes[i], 'a'));
    free(block);
  }
}

SCENARIO(reallocarray_multiplies) {
  void* block = memset(reallocarray(NULL, 10, 4), 'a', 40);
  block = reallocarray(block, 100, 4);
  CHECK(block != NULL && is_filled_with(block, 40, 'a'));
  use_and_free(block, 400, _Alignof(max_align_t));
}

SCENARIO(every_alignment) {
  const size_t sizes[] = {0, 1, 100, 5000, 2 * LARGE_BLOCK_BYTES};
  for (size_t alignment = sizeof(void*); alignment <= 4 * LARGE_BLOCK_BYTES; alignment *= 2) {
    use_and_free(aligned_alloc(alignment, alignment), alignment, alignment);
    for (size_t i = 0; i < sizeof sizes / sizeof sizes[0]; ++i) {
      use_and_free(memalign(alignment, sizes[i]), sizes[i], alignment);
      void* block = NULL;
      CHECK(posix_memalign(&block, alignment, sizes[i]) == 0);
      use_and_free(block, sizes[i], alignment);
    }
  }
}

SCENARIO(odd_alignments) {
  void* block = &block;
  CHECK(posix_memalign(&block, 0, 8) == EINVAL);
  CHECK(posix_memalign(&block, sizeof(void*) / 2, 8) == EINVAL);
  CHECK(posix_memalign(&block, 48, 8) == EINVAL);
  CHECK(posix_memalign(&block, 64, opaque_size(SIZE_MAX)) == ENOMEM);
  CHECK(block == &block);
  use_and_free(memalign(1, 8), 8, 1);
  use_and_free(memalign(opaque_size(48), 8), 8, 64);
}

SCENARIO(realloc_of_an_aligned_block) {
  void* block = memset(memalign(4096, 100), 'a', 100);
  block = realloc(block, 9000);
  CHECK(block != NULL && is_filled_with(block, 100, 'a'));
  free(block);
}

SCENARIO(whole_pages) {
  const size_t page = (size_t)sysconf(_SC_PAGESIZE);
  use_and_free(valloc(100), 100, page);
  use_and_free(pvalloc(100), page, page);
  use_and_free(pvalloc(page + 1), 2 * page, page);
}

SCENARIO(free_preserves_errno) {
  for (size_t size = 1; size <= 64 * LARGE_BLOCK_BYTES; size *= 4) {
    void* block = malloc(size);
    errno = EDOM;
    free(block);
    CHECK(errno == EDOM);
  }
}

// Programs tune and query the C library's allocator, which must not mind being out of work.
SCENARIO(tuning_calls) {
  void* block = malloc(100);
  CHECK(mallopt(M_MMAP_THRESHOLD, 1 << 16) == 1);
  malloc_trim(0);
  (void)mallinfo2();
  use_and_free(block, 100, 1);
}

SCENARIO(leak_from_each_function) {
  lose(malloc(800));                 // MALLOC
  lose(calloc(7, 100));              // CALLOC
  lose(realloc(opaque(NULL), 600));  // REALLOC
  lose(reallocarray(NULL, 5, 100));  // REALLOCARRAY
  lose(memalign(64, 400));           // MEMALIGN
  lose(aligned_alloc(64, 320));      // ALIGNED_ALLOC
  lose(valloc(200));                 // VALLOC
  void* block = NULL;
  CHECK(posix_memalign(&block, 64, 100) == 0);  // POSIX_MEMALIGN
}

SCENARIO(counted_pairs) {
  const unsigned long pairs = strtoul(arguments[2], NULL, 10);
  for (unsigned long i = 0; i < pairs; ++i) {
    free(malloc(24));
  }
}
