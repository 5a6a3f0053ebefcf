// The allocator of picolibc and of newlib. Every function of theirs that knows the heap's layout is
// here, or the linker would bring theirs in beside ours.
#include "ports/bare-metal/malloc.hpp"

#include <bit>
#include <cerrno>
#include <cstdint>
#include <cstdlib>
#include <cstring>

#include "esp_heap_caps.h"

// Clang accepts picolibc's two declarations of malloc only in this order.
#include <malloc.h>

namespace heapvet::bare_metal {
namespace {

constexpr std::size_t page_bytes = 4096;

[[gnu::always_inline]] inline void* or_no_memory(void* pointer) {
  if (pointer == nullptr) [[unlikely]] {
    errno = ENOMEM;
  }
  return pointer;
}

[[gnu::always_inline]] inline void* allocate(Request request, const Origin& origin) {
  return or_no_memory(allocate_block(request, origin));
}

/// A product that overflows becomes a size that cannot be had.
std::size_t product(std::size_t count, std::size_t size) {
  std::size_t bytes = 0;
  return __builtin_mul_overflow(count, size, &bytes) ? SIZE_MAX : bytes;
}

void* allocate_zeroed(std::size_t count, std::size_t size, const Origin& origin) {
  return allocate({.size = product(count, size), .is_zeroed = true}, origin);
}

void* allocate_aligned(std::size_t alignment, std::size_t size, const Origin& origin) {
  if (!std::has_single_bit(alignment)) {
    errno = EINVAL;
    return nullptr;
  }
  return allocate({size, 0, alignment}, origin);
}

void* allocate_pages(std::size_t size, const Origin& origin) {
  return allocate_aligned(page_bytes, std::max(size, align_up(size, page_bytes)), origin);
}

void* reallocate(void* pointer, std::size_t size, const Origin& origin) {
  if (pointer == nullptr) {
    return allocate({size}, origin);
  }
  if (size == 0) {
    release(pointer, origin);
    return nullptr;
  }
  return or_no_memory(
      reallocate_by_default(pointer, {size, 0, Platform::malloc_alignment}, origin));
}

char* duplicate(const char* text, std::size_t limit, const Origin& origin) {
  std::size_t length = 0;
  while (length != limit && text[length] != '\0') {
    ++length;
  }
  auto* copy = static_cast<char*>(allocate({length + 1}, origin));
  if (copy != nullptr) {
    std::memcpy(copy, text, length);
    copy[length] = '\0';
  }
  return copy;
}

std::size_t size_of(void* pointer, const Origin& origin) {
  return pointer != nullptr ? usable_size(pointer, origin) : 0;
}

struct mallinfo totals() {
  multi_heap_info_t heap;
  heap_caps_get_info(&heap, MALLOC_CAP_DEFAULT);
  struct mallinfo info {};
  info.arena = heap.total_allocated_bytes + heap.total_free_bytes;
  info.ordblks = heap.free_blocks;
  info.uordblks = heap.total_allocated_bytes;
  info.fordblks = heap.total_free_bytes;
  return info;
}

}  // namespace

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name,readability-identifier-naming,readability-redundant-declaration)
extern "C" {

void* malloc(size_t size) {
  return allocate({size}, Platform::origin());
}

void* calloc(size_t count, size_t size) {
  return allocate_zeroed(count, size, Platform::origin());
}

void* realloc(void* pointer, size_t size) {
  return reallocate(pointer, size, Platform::origin());
}

void* reallocarray(void* pointer, size_t count, size_t size) {
  return reallocate(pointer, product(count, size), Platform::origin());
}

void free(void* pointer) {
  release(pointer, Platform::origin());
}

void cfree(void* pointer) {
  release(pointer, Platform::origin());
}

void* aligned_alloc(size_t alignment, size_t size) {
  return allocate_aligned(alignment, size, Platform::origin());
}

void* memalign(size_t alignment, size_t size) {
  return allocate_aligned(alignment, size, Platform::origin());
}

int posix_memalign(void** result, size_t alignment, size_t size) {
  if (!std::has_single_bit(alignment) || alignment < sizeof(void*)) {
    return EINVAL;
  }
  void* pointer = allocate_block({size, 0, alignment}, Platform::origin());
  if (pointer == nullptr) {
    return ENOMEM;
  }
  *result = pointer;
  return 0;
}

void* valloc(size_t size) {
  return allocate_aligned(page_bytes, size, Platform::origin());
}

void* pvalloc(size_t size) {
  return allocate_pages(size, Platform::origin());
}

char* strdup(const char* text) {
  return duplicate(text, SIZE_MAX, Platform::origin());
}

char* strndup(const char* text, size_t limit) {
  return duplicate(text, limit, Platform::origin());
}

size_t malloc_usable_size(void* pointer) {
  return size_of(pointer, Platform::origin());
}

#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wshadow"  // The function has the name of its result.
struct mallinfo mallinfo() {
  return totals();
}
#pragma GCC diagnostic pop

void malloc_stats() {
  heap_caps_print_heap_info(MALLOC_CAP_DEFAULT);
}

int mallopt(int /*parameter*/, int /*value*/) {
  return 0;
}

int malloc_trim(size_t /*padding*/) {
  return 0;
}

// newlib calls these itself, always with the running task's state, which `errno` names too.
#if !defined(__PICOLIBC__)

void* _malloc_r(_reent* /*task*/, size_t size) {
  return allocate({size}, Platform::origin());
}

void* _calloc_r(_reent* /*task*/, size_t count, size_t size) {
  return allocate_zeroed(count, size, Platform::origin());
}

void* _realloc_r(_reent* /*task*/, void* pointer, size_t size) {
  return reallocate(pointer, size, Platform::origin());
}

void _free_r(_reent* /*task*/, void* pointer) {
  release(pointer, Platform::origin());
}

void* _memalign_r(_reent* /*task*/, size_t alignment, size_t size) {
  return allocate_aligned(alignment, size, Platform::origin());
}

void* _valloc_r(_reent* /*task*/, size_t size) {
  return allocate_aligned(page_bytes, size, Platform::origin());
}

void* _pvalloc_r(_reent* /*task*/, size_t size) {
  return allocate_pages(size, Platform::origin());
}

char* _strdup_r(_reent* /*task*/, const char* text) {
  return duplicate(text, SIZE_MAX, Platform::origin());
}

char* _strndup_r(_reent* /*task*/, const char* text, size_t limit) {
  return duplicate(text, limit, Platform::origin());
}

size_t _malloc_usable_size_r(_reent* /*task*/, void* pointer) {
  return size_of(pointer, Platform::origin());
}

struct mallinfo _mallinfo_r(_reent* /*task*/) {
  return totals();
}

void _malloc_stats_r(_reent* /*task*/) {
  malloc_stats();
}

int _mallopt_r(_reent* /*task*/, int /*parameter*/, int /*value*/) {
  return 0;
}

int _malloc_trim_r(_reent* /*task*/, size_t /*padding*/) {
  return 0;
}

#endif

}  // extern "C"
// NOLINTEND(readability-inconsistent-declaration-parameter-name,readability-identifier-naming,readability-redundant-declaration)

}  // namespace heapvet::bare_metal
