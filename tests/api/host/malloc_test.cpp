// The C library's allocator and `new`.
#include <malloc.h>

#include <cerrno>
#include <cstddef>
#include <cstdint>
#include <cstdlib>
#include <cstring>
#include <new>

#include "esp_heap_trace.h"
#include "fixture.h"

#if defined(CONFIG_HEAPVET_REPLACE_MALLOC)

namespace {

struct alignas(256) Aligned {
  int value;
};

void check_block(const void* block, std::size_t size, std::size_t alignment,
                 [[maybe_unused]] std::uintptr_t before, [[maybe_unused]] std::uintptr_t after) {
  heapvet_block_t found;
  CHECK(heapvet_find_block(block, &found) && found.address == block);
  CHECK(HAS_OWNER ? found.size == size : found.size >= size);
  CHECK_EQ(malloc_usable_size(found.address), found.size);
  CHECK_EQ(reinterpret_cast<std::uintptr_t>(block) % alignment, 0);
// A smaller table fills up with these calls.
#if CONFIG_HEAPVET_SITE_COUNT > 32
  CHECK_BETWEEN(before, found.allocated_by.stack.frames[0], after);
#endif
#if CONFIG_HEAP_TRACING_STACK_DEPTH > 0
  heap_trace_record_t record;
  CHECK_EQ(heap_trace_get(heap_trace_get_count() - 1, &record), ESP_OK);
  CHECK(record.address == block && record.size == size);
  CHECK_BETWEEN(before, record.alloced_by[0], after);
#endif
}

#define CHECK_ALLOCATES(call, size, alignment, release)  \
  do {                                                   \
    const std::uintptr_t before = here();                \
    auto* block = (call);                                \
    check_block(block, size, alignment, before, here()); \
    release(block);                                      \
  } while (false)

}  // namespace

TEST(the_c_library_and_new_use_the_chips_heap_and_name_the_users_line) {
  static heap_trace_record_t records[4];
  heap_trace_init_standalone(records, COUNT_OF(records));
  heap_trace_start(HEAP_TRACE_LEAKS);
  constexpr std::size_t usual = alignof(std::max_align_t);
  const std::size_t free_bytes = heap_caps_get_free_size(0);
  CHECK_ALLOCATES(std::malloc(5), 5, usual, heap_caps_free);
  CHECK_ALLOCATES(std::calloc(3, 5), 15, usual, std::free);
  CHECK_ALLOCATES(std::realloc(heap_caps_malloc(5, MALLOC_CAP_8BIT), 70), 70, usual, std::free);
  CHECK_ALLOCATES(reallocarray(nullptr, 2, 35), 70, usual, std::free);
  CHECK_ALLOCATES(std::aligned_alloc(64, 128), 128, 64, std::free);
  CHECK_ALLOCATES(memalign(128, 7), 7, 128, std::free);
  CHECK_ALLOCATES(valloc(7), 7, 4096, std::free);
  CHECK_ALLOCATES(strdup("seven.."), 8, usual, std::free);
  CHECK_ALLOCATES(strndup("seven..", 2), 3, usual, std::free);
  CHECK_ALLOCATES(new int, sizeof(int), usual, delete);
  CHECK_ALLOCATES(new char[9], 9, usual, delete[]);
  CHECK_ALLOCATES(new (std::nothrow) int, sizeof(int), usual, delete);
  CHECK_ALLOCATES(new Aligned, 256, 256, delete);
  void* aligned = nullptr;
  CHECK_EQ(posix_memalign(&aligned, 24, 8), EINVAL);
  CHECK_ALLOCATES(posix_memalign(&aligned, 32, 8) == 0 ? aligned : nullptr, 8, 32, std::free);
  CHECK_EQ(heap_caps_get_free_size(0), free_bytes);
}

TEST(malloc_of_nothing_is_null_as_on_the_chip) {
  CHECK_EQ(std::malloc(0), nullptr);
  CHECK_EQ(std::realloc(std::malloc(8), 0), nullptr);
  char* empty = new char[0];
  CHECK_NE(empty, nullptr);
  delete[] empty;
}

#if !defined(CONFIG_HEAP_ABORT_WHEN_ALLOCATION_FAILS)
TEST(malloc_and_new_run_out_with_the_chip) {
  static int failures = 0;
  heap_caps_register_failed_alloc_callback(
      [](std::size_t, std::uint32_t, const char*) { ++failures; });
  const std::size_t too_much = heap_caps_get_total_size(0);
  errno = 0;
  CHECK(std::malloc(too_much) == nullptr && errno == ENOMEM && failures == 1);
  CHECK(std::calloc(too_much, SIZE_MAX / too_much + 1) == nullptr && failures == 2);
  bool has_thrown = false;
  try {
    delete[] new char[too_much];
  } catch (const std::bad_alloc&) {
    has_thrown = true;
  }
  CHECK(has_thrown && failures == 3);
}
#endif

#else

TEST(malloc_that_is_not_replaced_stays_the_hosts) {
  const std::size_t free_bytes = heap_caps_get_free_size(0);
  void* large = std::malloc(heap_caps_get_total_size(0));
  const int* small = new int{};
  heapvet_block_t found;
  CHECK(large != nullptr && !heapvet_find_block(small, &found));
  CHECK_EQ(heap_caps_get_free_size(0), free_bytes);
  delete small;
  std::free(large);
}

#endif

#if CONFIG_HEAP_TRACING_STACK_DEPTH >= 2
namespace {

std::uintptr_t return_addresses[40];

void* allocate_nested(std::size_t depth) {
  return_addresses[depth] = reinterpret_cast<std::uintptr_t>(__builtin_return_address(0));
  return depth == 0 ? heap_caps_malloc(8, MALLOC_CAP_8BIT) : allocate_nested(depth - 1);
}

}  // namespace

TEST(a_stack_is_as_deep_as_configured) {
  heap_trace_record_t record;
  heap_trace_init_standalone(&record, 1);
  heap_trace_start(HEAP_TRACE_LEAKS);
  void* block = allocate_nested(COUNT_OF(return_addresses) - 1);
  heap_trace_stop();
  for (std::size_t i = 1; i != CONFIG_HEAP_TRACING_STACK_DEPTH; ++i) {
    CHECK_EQ(record.alloced_by[i], return_addresses[i - 1]);
  }
  heap_caps_free(block);
}
#endif
