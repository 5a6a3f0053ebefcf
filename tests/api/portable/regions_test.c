/* esp_heap_caps_init.h, and the choice among heaps. */
#include "esp_heap_caps_init.h"
#include "fixture.h"

static esp_err_t add(const uint32_t* caps, const unsigned char* start, const unsigned char* end) {
  return heap_caps_add_region_with_caps(caps, (intptr_t)start, (intptr_t)end);
}

static struct Region add_with(uint32_t first, uint32_t second, uint32_t third) {
  uint32_t caps[3] = {first, second, third};
  const struct Region region = {first | second | third, new_memory(2048), 2048};
  CHECK_EQ(add(caps, region.start, region.start + region.size), ESP_OK);
  return region;
}

TEST(heaps_are_tried_by_priority_then_newest_first) {
  const uint32_t caps = new_caps();
  const struct Region older = add_with(caps, 0, 0);
  const struct Region last = add_with(0, 0, caps);
  const struct Region newer = add_with(caps, 0, 0);
  const struct Region second = add_with(0, caps, 0);
  const struct Region order[] = {newer, older, second, last};
  CHECK_EQ(heap_caps_get_total_size(caps), 4 * 2048);
  const size_t each = heap_caps_get_free_size(caps) / 4;
  void* blocks[4];
  for (size_t i = 0; i != 4; ++i) {
    blocks[i] = heap_caps_malloc(each, caps);
    CHECK(is_in(order[i], blocks[i]));
  }
  CHECK_EQ(heap_caps_malloc(1, caps), NULL);
  for (size_t i = 0; i != 4; ++i) {
    heap_caps_free(blocks[i]);
  }
}

TEST(a_heap_matches_by_the_union_of_its_sets) {
  const uint32_t caps = new_caps();
  const struct Region both = add_with(0, caps, MALLOC_CAP_PID2);
  const struct Region one = add_with(caps, 0, 0);
  void* either = heap_caps_malloc(8, caps);
  void* needs_both = heap_caps_malloc(8, caps | MALLOC_CAP_PID2);
  CHECK(is_in(one, either) && is_in(both, needs_both));
  heap_caps_free(either);
  heap_caps_free(needs_both);
}

TEST(executable_memory_is_whole_words) {
  const uint32_t caps = new_caps();
  const struct Region region =
      add_with(caps, 0, MALLOC_CAP_EXEC | MALLOC_CAP_32BIT | MALLOC_CAP_8BIT | MALLOC_CAP_DMA);
  CHECK_EQ(heap_caps_malloc(8, caps | MALLOC_CAP_EXEC | MALLOC_CAP_8BIT), NULL);
  CHECK_EQ(heap_caps_malloc(8, caps | MALLOC_CAP_EXEC | MALLOC_CAP_DMA), NULL);
  void* blocks[] = {heap_caps_malloc(41, caps | MALLOC_CAP_EXEC),
                    heap_caps_malloc(41, caps | MALLOC_CAP_32BIT)};
  for (size_t i = 0; i != COUNT_OF(blocks); ++i) {
    CHECK(is_in(region, blocks[i]));
    CHECK_LE(44, heap_caps_get_allocated_size(blocks[i]));
    heap_caps_free(memset(blocks[i], 1, 44));
  }
  // EXEC implies 32BIT.
  const uint32_t without_words = new_caps();
  add_with(without_words, 0, MALLOC_CAP_EXEC);
  CHECK_EQ(heap_caps_malloc(8, without_words | MALLOC_CAP_EXEC), NULL);
}

TEST(bad_regions_are_refused) {
  const uint32_t caps[3] = {new_caps(), 0, 0};
  unsigned char* before = new_memory(64);
  const struct Region heap = new_region(2048);
  unsigned char* after = new_memory(64);
  CHECK_EQ(add(NULL, before, heap.start), ESP_ERR_INVALID_ARG);
  CHECK_EQ(add(caps, NULL, heap.start), ESP_ERR_INVALID_ARG);
  CHECK_EQ(add(caps, before, NULL), ESP_ERR_INVALID_ARG);
  CHECK_EQ(add(caps, before, before), ESP_ERR_INVALID_ARG);
  CHECK_EQ(add(caps, heap.start, before), ESP_ERR_INVALID_ARG);
  CHECK_EQ(add(caps, heap.start, after), ESP_FAIL);
  CHECK_EQ(add(caps, before, heap.start + 1), ESP_FAIL);
  CHECK_EQ(add(caps, after - 1, after + 64), ESP_FAIL);
  CHECK_EQ(add(caps, before, after + 64), ESP_FAIL);
  CHECK_EQ(add(caps, heap.start, heap.start + 1024), ESP_FAIL);
  CHECK_EQ(add(caps, before, heap.start), ESP_ERR_INVALID_SIZE);
  CHECK_EQ(add(caps, after, after + 1), ESP_ERR_INVALID_SIZE);
  CHECK_EQ(heap_caps_get_total_size(caps[0]), 0);
  CHECK_EQ(heap_caps_add_region(0, 4096), ESP_ERR_INVALID_ARG);
  CHECK_EQ(heap_caps_add_region(16, 4096), ESP_ERR_NOT_FOUND);
}

TEST(a_region_need_not_be_aligned) {
  const uint32_t caps[3] = {new_caps(), 0, 0};
  unsigned char* memory = memset(new_memory(2048), 0x55, 2048);
  CHECK_EQ(add(caps, memory + 1, memory + 2047), ESP_OK);
  const size_t all = heap_caps_get_free_size(caps[0]);
  void* block = heap_caps_calloc(1, all, caps[0]);
  CHECK(block != NULL && (uintptr_t)block % 4 == 0);
  heap_caps_free(block);
  CHECK(memory[0] == 0x55 && memory[2047] == 0x55);
}

TEST(a_heap_can_lie_in_a_block_of_another) {
  const struct Region outer = new_region(4096);
  const struct Region inner = {new_caps(), heap_caps_malloc(2048, outer.caps), 2048};
  const uint32_t caps[3] = {inner.caps, 0, 0};
  CHECK_EQ(add(caps, inner.start, inner.start + inner.size), ESP_OK);
  const size_t outer_free = heap_caps_get_free_size(outer.caps);
  const size_t inner_free = heap_caps_get_free_size(inner.caps);
  unsigned char* block = heap_caps_malloc(96, inner.caps);
  CHECK(is_in(inner, block));
  CHECK_EQ(heap_caps_get_containing_block_size(block + 5), 96);
  CHECK_EQ(heap_caps_get_allocated_size(inner.start), 2048);
  heapvet_block_t holder;
  CHECK(heapvet_find_block(inner.start, &holder) && holder.size == 2048);
  heap_caps_free(block);
  CHECK_EQ(heap_caps_get_free_size(inner.caps), inner_free);
  CHECK_EQ(heap_caps_get_free_size(outer.caps), outer_free);
}

TEST(setting_up_again_changes_nothing) {
  heap_caps_enable_nonos_stack_heaps();
  const size_t total = heap_caps_get_total_size(0);
  heap_caps_init();
  heap_caps_enable_nonos_stack_heaps();
  CHECK_EQ(heap_caps_get_total_size(0), total);
}
