/* esp_heap_caps.h: allocating, freeing, the failure callback and the hooks. */
#include "fixture.h"

static struct {
  size_t count;
  size_t size;
  uint32_t caps;
  const char* function;
} failure;

static void note_failure(size_t size, uint32_t caps, const char* function) {
  ++failure.count;
  failure.size = size;
  failure.caps = caps;
  failure.function = function;
}

static void watch_failures(void) {
  failure.count = 0;
  CHECK_EQ(heap_caps_register_failed_alloc_callback(note_failure), ESP_OK);
}

#define CHECK_FAILS(call, wanted_size, wanted_caps, name) \
  do {                                                    \
    watch_failures();                                     \
    CHECK_EQ(call, NULL);                                 \
    CHECK_EQ(failure.count, 1);                           \
    CHECK_EQ(failure.size, wanted_size);                  \
    CHECK_EQ(failure.caps, wanted_caps);                  \
    CHECK_TEXT(failure.function, name);                   \
  } while (0)

#define CHECK_NULL_QUIETLY(call) \
  do {                           \
    watch_failures();            \
    CHECK_EQ(call, NULL);        \
    CHECK_EQ(failure.count, 0);  \
  } while (0)

static struct Region other_region(void) {
  static struct Region region;
  if (region.caps == 0) {
    region = new_region(4096);
  }
  return region;
}

enum { too_much = 64 * 1024 };

TEST(capabilities_and_errors_have_their_numbers) {
  static const uint32_t in_order[] = {
      MALLOC_CAP_EXEC,         MALLOC_CAP_32BIT,         MALLOC_CAP_8BIT,
      MALLOC_CAP_DMA,          MALLOC_CAP_PID2,          MALLOC_CAP_PID3,
      MALLOC_CAP_PID4,         MALLOC_CAP_PID5,          MALLOC_CAP_PID6,
      MALLOC_CAP_PID7,         MALLOC_CAP_SPIRAM,        MALLOC_CAP_INTERNAL,
      MALLOC_CAP_DEFAULT,      MALLOC_CAP_IRAM_8BIT,     MALLOC_CAP_RETENTION,
      MALLOC_CAP_RTCRAM,       MALLOC_CAP_SPM,           MALLOC_CAP_DMA_DESC_AHB,
      MALLOC_CAP_DMA_DESC_AXI, MALLOC_CAP_CACHE_ALIGNED, MALLOC_CAP_SIMD,
      MALLOC_CAP_SPIRAM_NO_ENC};
  for (size_t bit = 0; bit != COUNT_OF(in_order); ++bit) {
    CHECK_EQ(in_order[bit], 1U << bit);
  }
  CHECK_EQ(MALLOC_CAP_TCM, 1U << 16);
  CHECK_EQ(MALLOC_CAP_INVALID, 1U << 31);
  static const char* const errors[] = {
      "ESP_ERR_NO_MEM",    "ESP_ERR_INVALID_ARG",   "ESP_ERR_INVALID_STATE", "ESP_ERR_INVALID_SIZE",
      "ESP_ERR_NOT_FOUND", "ESP_ERR_NOT_SUPPORTED", "ESP_ERR_TIMEOUT"};
  for (size_t i = 0; i != COUNT_OF(errors); ++i) {
    CHECK_TEXT(esp_err_to_name(0x101 + (esp_err_t)i), errors[i]);
  }
  CHECK_TEXT(esp_err_to_name(0), "ESP_OK");
  CHECK_TEXT(esp_err_to_name(-1), "ESP_FAIL");
}

TEST(blocks_are_aligned_apart_and_as_large_as_asked) {
  unsigned char* blocks[70];
  for (size_t size = 1; size != COUNT_OF(blocks); ++size) {
    blocks[size] = allocate(size);
    CHECK_EQ((uintptr_t)blocks[size] % 4, 0);
    const size_t usable = heap_caps_get_allocated_size(blocks[size]);
    CHECK(HAS_CANARIES ? usable == size : usable >= size);
    CHECK(!HAS_FILLS || is_all(blocks[size], size, 0xCE));
    memset(blocks[size], (int)size, usable);
  }
  for (size_t size = 1; size != COUNT_OF(blocks); ++size) {
    CHECK(is_all(blocks[size], size, (unsigned char)size));
    heap_caps_free(blocks[size]);
  }
}

TEST(a_size_of_zero_is_no_failure) {
  CHECK_NULL_QUIETLY(heap_caps_malloc(0, ARENA));
  CHECK_NULL_QUIETLY(heap_caps_calloc(3, 0, ARENA));
  CHECK_NULL_QUIETLY(heap_caps_calloc(0, 0, ARENA));
  CHECK_NULL_QUIETLY(heap_caps_realloc(NULL, 0, ARENA));
  CHECK_NULL_QUIETLY(heap_caps_aligned_alloc(16, 0, ARENA));
  CHECK_NULL_QUIETLY(heap_caps_aligned_calloc(16, 3, 0, ARENA));
  CHECK_NULL_QUIETLY(heap_caps_malloc_prefer(0, 1, ARENA));
  CHECK_NULL_QUIETLY(heap_caps_calloc_prefer(3, 0, 1, ARENA));
  CHECK_NULL_QUIETLY(heap_caps_malloc_default(0));
  CHECK_NULL_QUIETLY(heap_caps_aligned_alloc_default(16, 0));
  heap_caps_free(NULL);
  heap_caps_aligned_free(NULL);
}

TEST(each_failure_calls_back_once) {
  CHECK_FAILS(heap_caps_malloc(too_much, ARENA), too_much, ARENA, "heap_caps_malloc");
  CHECK_FAILS(heap_caps_calloc(2, too_much, ARENA), 2 * too_much, ARENA, "heap_caps_calloc");
  CHECK_FAILS(heap_caps_realloc(NULL, too_much, ARENA), too_much, ARENA, "heap_caps_realloc");
  CHECK_FAILS(heap_caps_aligned_alloc(64, too_much, ARENA), too_much, ARENA,
              "heap_caps_aligned_alloc");
  CHECK_FAILS(heap_caps_aligned_calloc(64, 1, too_much, ARENA), too_much, ARENA,
              "heap_caps_aligned_calloc");
  CHECK_FAILS(heap_caps_malloc(8, 0), 8, 0, "heap_caps_malloc");
  CHECK_FAILS(heap_caps_malloc(8, MALLOC_CAP_INVALID), 8, MALLOC_CAP_INVALID, "heap_caps_malloc");
  CHECK_FAILS(heap_caps_malloc(8, ARENA | MALLOC_CAP_DMA), 8, ARENA | MALLOC_CAP_DMA,
              "heap_caps_malloc");
}

TEST(sizes_near_the_limit_do_not_wrap) {
  unsigned char* block = allocate(8);
  for (size_t size = SIZE_MAX - 70; size != 0; ++size) {
    CHECK_FAILS(heap_caps_malloc(size, ARENA), size, ARENA, "heap_caps_malloc");
    CHECK_EQ(heap_caps_malloc(size, MALLOC_CAP_32BIT), NULL);
    CHECK_EQ(heap_caps_aligned_alloc(64, size, ARENA), NULL);
    CHECK_EQ(heap_caps_realloc(block, size, ARENA), NULL);
    CHECK_EQ(heap_caps_malloc_default(size), NULL);
  }
  CHECK_EQ(heap_caps_aligned_alloc(SIZE_MAX / 2 + 1, 8, ARENA), NULL);
  heap_caps_free(block);
}

static void* reserve;

static void give_up_reserve(size_t size, uint32_t caps, const char* function) {
  note_failure(size, caps, function);
  heap_caps_free(reserve);
  reserve = NULL;
}

TEST(the_callback_has_one_slot_and_may_use_the_heap) {
  watch_failures();
  CHECK_EQ(heap_caps_register_failed_alloc_callback(give_up_reserve), ESP_OK);
  CHECK_EQ(heap_caps_register_failed_alloc_callback(NULL), ESP_ERR_INVALID_ARG);
  reserve = allocate(10000);
  CHECK_EQ(heap_caps_malloc(10000, ARENA), NULL);
  CHECK_EQ(failure.count, 1);
  heap_caps_free(allocate(10000));
}

TEST(calloc_zeroes_used_memory) {
  const size_t all = heap_caps_get_free_size(ARENA);
  heap_caps_free(memset(allocate(all), 0x55, all));
  void* blocks[] = {heap_caps_calloc(7, 11, ARENA), heap_caps_aligned_calloc(128, 7, 11, ARENA),
                    heap_caps_calloc_prefer(7, 11, 2, MALLOC_CAP_INVALID, ARENA)};
  CHECK_EQ((uintptr_t)blocks[1] % 128, 0);
  for (size_t i = 0; i != COUNT_OF(blocks); ++i) {
    CHECK(is_in(arena(), blocks[i]) && is_all(blocks[i], 77, 0));
    heap_caps_free(blocks[i]);
  }
}

TEST(calloc_refuses_a_product_that_wraps) {
  const size_t count = SIZE_MAX / 2 + 5;
  CHECK_FAILS(heap_caps_calloc(count, 2, ARENA), 8, ARENA, "heap_caps_calloc");
  CHECK_FAILS(heap_caps_calloc(0, 2, ARENA), 0, ARENA, "heap_caps_calloc");
  CHECK_FAILS(heap_caps_calloc_prefer(count, 2, 1, ARENA), 8, ARENA, "heap_caps_calloc_prefer");
  CHECK_NULL_QUIETLY(heap_caps_aligned_calloc(16, count, 2, ARENA));
}

TEST(aligned_blocks_are_aligned) {
  for (size_t alignment = 1; alignment <= 4096; alignment *= 2) {
    void* spacer = allocate(alignment % 7 + 1);
    void* block = heap_caps_aligned_alloc(alignment, 33, ARENA);
    void* by_default = heap_caps_aligned_alloc_default(alignment, 33);
    CHECK(is_in(arena(), block) && by_default != NULL);
    CHECK_EQ(((uintptr_t)block | (uintptr_t)by_default) % (alignment < 4 ? 4 : alignment), 0);
    heap_caps_aligned_free(memset(block, 1, 33));
    heap_caps_free(by_default);
    heap_caps_free(spacer);
  }
  static const size_t bad[] = {0, 3, 24, SIZE_MAX};
  for (size_t i = 0; i != COUNT_OF(bad); ++i) {
    CHECK_NULL_QUIETLY(heap_caps_aligned_alloc(bad[i], 8, ARENA));
    CHECK_NULL_QUIETLY(heap_caps_aligned_calloc(bad[i], 1, 8, ARENA));
    CHECK_NULL_QUIETLY(heap_caps_aligned_alloc_default(bad[i], 8));
  }
}

TEST(realloc_keeps_the_contents) {
  static const size_t sizes[] = {5, 6, 100, 3000, 3001, 13, 1, 700};
  unsigned char* block = NULL;
  size_t old_size = 0;
  for (size_t i = 0; i != COUNT_OF(sizes); ++i) {
    void* neighbour = allocate(8);
    const size_t kept = sizes[i] < old_size ? sizes[i] : old_size;
    block = heap_caps_realloc(block, sizes[i], ARENA);
    CHECK(is_in(arena(), block) && is_all(block, kept, (unsigned char)i));
    CHECK(!HAS_FILLS || is_all(block + kept, sizes[i] - kept, 0xCE));
    CHECK_LE(sizes[i], heap_caps_get_allocated_size(block));
    memset(block, (int)i + 1, old_size = sizes[i]);
    heap_caps_free(neighbour);
  }
  CHECK_NULL_QUIETLY(heap_caps_realloc(block, 0, ARENA));
}

TEST(realloc_moves_to_a_heap_with_the_capabilities) {
  void* block = heap_caps_realloc(memset(allocate(40), 7, 40), 40, other_region().caps);
  CHECK(is_in(other_region(), block) && is_all(block, 40, 7));
  heap_caps_free(block);
}

TEST(a_failed_realloc_keeps_the_block) {
  void* block = memset(allocate(40), 7, 40);
  CHECK_FAILS(heap_caps_realloc(block, too_much, ARENA), too_much, ARENA, "heap_caps_realloc");
  CHECK_FAILS(heap_caps_realloc(block, 8, MALLOC_CAP_INVALID), 8, MALLOC_CAP_INVALID,
              "heap_caps_realloc");
  CHECK(is_all(block, 40, 7));
  heap_caps_free(block);
}

TEST(realloc_can_fill_the_heap) {
  const size_t all = heap_caps_get_free_size(ARENA);
  void* block = memset(allocate(all / 2), 7, all / 2);
  heap_caps_free(allocate(100));
  block = heap_caps_realloc(block, all, ARENA);
  CHECK(block != NULL && is_all(block, all / 2, 7));
  heap_caps_free(block);
}

TEST(preferences_are_tried_in_turn) {
  const struct Region small = other_region();
  watch_failures();
  void* block = heap_caps_malloc_prefer(16, 2, small.caps, ARENA);
  void* large = heap_caps_malloc_prefer(5000, 3, MALLOC_CAP_INVALID, small.caps, ARENA);
  CHECK(is_in(small, block) && is_in(arena(), large));
  block = heap_caps_realloc_prefer(memset(block, 7, 16), 5000, 2, small.caps, ARENA);
  CHECK(is_in(arena(), block) && is_all(block, 16, 7));
  CHECK_EQ(failure.count, 0);

  CHECK_FAILS(heap_caps_malloc_prefer(too_much, 2, ARENA, small.caps), too_much, small.caps,
              "heap_caps_malloc_prefer");
  CHECK_FAILS(heap_caps_calloc_prefer(2, too_much, 2, ARENA, small.caps), 2 * too_much, small.caps,
              "heap_caps_calloc_prefer");
  CHECK_FAILS(heap_caps_realloc_prefer(block, too_much, 2, small.caps, ARENA), too_much, ARENA,
              "heap_caps_realloc_prefer");
  CHECK_FAILS(heap_caps_malloc_prefer(8, 0), 8, MALLOC_CAP_DEFAULT, "heap_caps_malloc_prefer");
  CHECK_NULL_QUIETLY(heap_caps_realloc_prefer(block, 0, 1, ARENA));
  heap_caps_free(large);
}

TEST(default_allocations_take_internal_memory) {
  const uint32_t caps = MALLOC_CAP_DEFAULT | MALLOC_CAP_INTERNAL;
  const size_t before = heap_caps_get_free_size(caps);
  void* block = heap_caps_realloc_default(memset(heap_caps_malloc_default(9), 7, 9), 500);
  CHECK(is_all(block, 9, 7));
  CHECK_LE(heap_caps_get_free_size(caps), before - 500);
  CHECK_NULL_QUIETLY(heap_caps_realloc_default(block, 0));
  CHECK_EQ(heap_caps_get_free_size(caps), before);
}

TEST(the_containing_block_is_found_from_any_byte) {
  void* before = allocate(8);
  unsigned char* block = allocate(50);
  for (size_t i = 0; i != 50; ++i) {
    CHECK_EQ(heap_caps_get_containing_block_size(block + i), heap_caps_get_allocated_size(block));
  }
  heap_caps_free(block);
  heap_caps_free(before);
}

static bool are_hooks_logged;

HEAP_IRAM_ATTR void esp_heap_trace_alloc_hook(void* ptr, size_t size, uint32_t caps) {
  if (are_hooks_logged) {
    expect("+%lx,%zu,%lx ", HEX(ptr), size, HEX(caps));
  }
}

HEAP_IRAM_ATTR void esp_heap_trace_free_hook(void* ptr) {
  if (are_hooks_logged) {
    expect("-%lx,%zu ", HEX(ptr), heap_caps_get_free_size(other_region().caps));
  }
}

TEST(hooks_follow_each_success_if_they_are_on) {
  const uint32_t other = other_region().caps;
  const size_t other_free = heap_caps_get_free_size(other);
  start_capture();
  are_hooks_logged = true;
  void* first = heap_caps_calloc(3, 5, other);
  void* grown = heap_caps_realloc(first, 200, other);
  void* moved = heap_caps_realloc(grown, 30, ARENA);
  void* aligned = heap_caps_aligned_alloc(64, 9, other);
  heap_caps_malloc(too_much, ARENA);
  heap_caps_malloc(0, ARENA);
  heap_caps_realloc(moved, too_much, ARENA);
  heap_caps_free(NULL);
  heap_caps_free(aligned);
  heap_caps_realloc(moved, 0, ARENA);
  are_hooks_logged = false;
  char wanted[300] = "";
#if defined(CONFIG_HEAP_USE_HOOKS)
  snprintf(wanted, sizeof wanted,
           "+%lx,15,%lx +%lx,200,%lx -%lx,%zu +%lx,30,%lx +%lx,9,%lx -%lx,%zu -%lx,%zu ",
           HEX(first), HEX(other), HEX(grown), HEX(other), HEX(grown), other_free, HEX(moved),
           HEX(ARENA), HEX(aligned), HEX(other), HEX(aligned), other_free, HEX(moved), other_free);
#endif
  CHECK_TEXT(expected(), wanted);
  CHECK_EQ(heap_caps_get_free_size(other), other_free);
}
