/* multi_heap.h. */
#include "multi_heap.h"

#include "fixture.h"

static _Alignas(16) unsigned char memory[4096];
static const struct Region region = {0, memory, sizeof memory};

static multi_heap_handle_t new_heap(void) {
  multi_heap_handle_t heap = multi_heap_register(memory, sizeof memory);
  CHECK(is_in(region, heap));
  return heap;
}

TEST(multi_heap_stays_within_any_memory_or_refuses_it) {
  size_t heaps = 0;
  for (size_t size = 0; size < 1400; size += 7) {
    unsigned char* start = (unsigned char*)memset(memory, 0x55, 1500) + 1 + size % 16;
    multi_heap_handle_t heap = multi_heap_register(start, size);
    if (heap != NULL) {
      ++heaps;
      const size_t all = multi_heap_free_size(heap);
      void* block = multi_heap_malloc(heap, all);
      CHECK(block != NULL || all == 0);
      multi_heap_free(heap, block != NULL ? memset(block, 0, all) : NULL);
      CHECK(multi_heap_check(heap, true));
    }
    CHECK(size > 64 || heap == NULL);
    CHECK(start[-1] == 0x55 && is_all(start + size, 16, 0x55));
  }
  CHECK_NE(heaps, 0);
}

TEST(multi_heap_allocates_apart_from_the_other_heaps) {
  const size_t others = heap_caps_get_free_size(0);
  multi_heap_handle_t heap = new_heap();
  const size_t all = multi_heap_free_size(heap);
  CHECK_EQ(multi_heap_malloc(heap, 0), NULL);
  CHECK_EQ(multi_heap_malloc(heap, all + 1), NULL);
  CHECK_EQ(multi_heap_malloc(heap, SIZE_MAX), NULL);
  unsigned char* block = multi_heap_malloc(heap, 96);
  CHECK(is_in(region, block) && (!HAS_FILLS || is_all(block, 96, 0xCE)));
  CHECK_EQ(multi_heap_get_allocated_size(heap, block), 96);
  CHECK_EQ(multi_heap_get_full_block_size(heap, block), RAW_SIZE(96));
  CHECK_EQ(multi_heap_find_containing_block(heap, block + 95), block);
  CHECK_EQ(multi_heap_free_size(heap), all - 96 - BLOCK_OVERHEAD);
  CHECK_EQ(heap_caps_get_free_size(0), others);
  multi_heap_free(heap, NULL);
  multi_heap_free(heap, block);
  CHECK_EQ(multi_heap_free_size(heap), all);
}

TEST(multi_heap_aligns_with_an_offset) {
  multi_heap_handle_t heap = new_heap();
  for (size_t alignment = 1; alignment <= 512; alignment *= 2) {
    unsigned char* block = multi_heap_aligned_alloc(heap, 10, alignment);
    CHECK(is_in(region, block) && (uintptr_t)block % alignment == 0);
    for (size_t offset = 0; offset <= 10 * WORD; offset += WORD) {
      unsigned char* shifted = multi_heap_aligned_alloc_offs(heap, 100, alignment, offset);
      CHECK(is_in(region, shifted) && (uintptr_t)(shifted + offset) % alignment == 0);
      multi_heap_free(heap, memset(shifted, 1, 100));
    }
    multi_heap_aligned_free(heap, block);
  }
  CHECK_EQ(multi_heap_aligned_alloc(heap, 0, 16), NULL);
  CHECK_EQ(multi_heap_aligned_alloc(heap, 16, 0), NULL);
  CHECK_EQ(multi_heap_aligned_alloc(heap, 16, 24), NULL);
  CHECK_EQ(multi_heap_aligned_alloc_offs(heap, 16, 16, 2), NULL);
  CHECK(multi_heap_check(heap, true));
}

TEST(multi_heap_reallocates_with_a_lock) {
  static int lock;
  multi_heap_handle_t heap = new_heap();
  multi_heap_set_lock(heap, &lock);
  const size_t all = multi_heap_free_size(heap);
  void* block = memset(multi_heap_realloc(heap, NULL, 21), 7, 21);
  void* neighbour = multi_heap_malloc(heap, 8);
  block = multi_heap_realloc(heap, block, 900);
  CHECK(is_in(region, block) && is_all(block, 21, 7));
  CHECK_EQ(multi_heap_realloc(heap, block, sizeof memory), NULL);
  CHECK(is_all(block, 21, 7));
  CHECK_EQ(multi_heap_realloc(heap, block, 0), NULL);
  multi_heap_set_lock(heap, NULL);
  multi_heap_free(heap, neighbour);
  CHECK_EQ(multi_heap_free_size(heap), all);
}

TEST(multi_heap_resets_and_restores_its_minimum) {
  multi_heap_handle_t heap = new_heap();
  const size_t all = multi_heap_free_size(heap);
  const size_t low = all - 800 - BLOCK_OVERHEAD;
  multi_heap_free(heap, multi_heap_malloc(heap, 800));
  CHECK_EQ(multi_heap_minimum_free_size(heap), low);
  CHECK_EQ(multi_heap_reset_minimum_free_bytes(heap), low);
  CHECK_EQ(multi_heap_minimum_free_size(heap), all);
  multi_heap_restore_minimum_free_bytes(heap, low);
  multi_heap_restore_minimum_free_bytes(heap, low + 1);
  CHECK_EQ(multi_heap_minimum_free_size(heap), low);
}

TEST(a_null_multi_heap_has_nothing) {
  multi_heap_info_t info;
  memset(&info, 1, sizeof info);
  multi_heap_get_info(NULL, &info);
  CHECK(is_all(&info, sizeof info, 0));
  CHECK_EQ(multi_heap_free_size(NULL), 0);
  CHECK_EQ(multi_heap_minimum_free_size(NULL), 0);
  CHECK_EQ(multi_heap_malloc(NULL, 8), NULL);
}

static bool expect_block(void* block, size_t size, int is_used, void* left) {
  expect("Block 0x%lx data, size: %zu bytes, Free: %s \n", HEX(block), size,
         is_used ? "No" : "Yes");
  return --*(int*)left != 0;
}

TEST(multi_heap_counts_walks_and_dumps) {
  multi_heap_handle_t heap = new_heap();
  unsigned char* first = multi_heap_malloc(heap, 64);
  unsigned char* second = multi_heap_malloc(heap, 128);
  multi_heap_free(heap, first);
  multi_heap_info_t info;
  multi_heap_get_info(heap, &info);
  CHECK(info.allocated_blocks == 1 && info.free_blocks == 2 && info.total_blocks == 3);
  CHECK_EQ(info.total_allocated_bytes, 128);
  CHECK_EQ(info.total_free_bytes, multi_heap_free_size(heap));
  CHECK_EQ(info.minimum_free_bytes, info.largest_free_block);

  start_capture();
  multi_heap_dump(heap);
  expect("Showing data for heap: 0x%lx \n", HEX(heap));
  int left = 2;
  multi_heap_walk(heap, expect_block, &left);
  expect("Block 0x%lx data, size: %zu bytes, Free: Yes \n",
         HEX(second + 128 + BLOCK_OVERHEAD - BYTES_BEFORE_DATA), RAW_SIZE(info.largest_free_block));
  CHECK_OUTPUT();
  CHECK_NE(multi_heap_malloc(heap, info.largest_free_block), NULL);
}

TEST(multi_heap_finds_damage_and_bad_frees) {
  multi_heap_handle_t heap = new_heap();
  unsigned char* block = multi_heap_malloc(heap, 32);
  block[32] ^= 1;
  CHECK(!multi_heap_check(heap, false));
  CHECK_EQ(forget_faults(), 0);
  CHECK(!multi_heap_check(heap, true));
  CHECK_EQ(take_fault()->block.address, block);
  block[32] ^= 1;
  multi_heap_free(heap, block);
  multi_heap_free(heap, block);
  CHECK_EQ(take_fault()->kind, HEAPVET_FAULT_DOUBLE_FREE);
  multi_heap_free(heap, arena().start);
  CHECK_EQ(take_fault()->kind, HEAPVET_FAULT_INVALID_FREE);
  CHECK(multi_heap_check(heap, true));
}

TEST(multi_heap_check_sees_damage_to_its_records) {
  const size_t size =
      (size_t)((unsigned char*)multi_heap_malloc(new_heap(), 32) - memory) - BYTES_BEFORE_DATA;
  for (size_t length = 4; length <= size; length += 13) {
    for (int is_from_below = 0; is_from_below != 2; ++is_from_below) {
      multi_heap_handle_t heap = new_heap();
      memset(is_from_below ? memory : memory + size - length, length % 2 != 0 ? 0 : 0x41, length);
      CHECK(!multi_heap_check(heap, true));
      CHECK_NE(forget_faults(), 0);
    }
  }
}
