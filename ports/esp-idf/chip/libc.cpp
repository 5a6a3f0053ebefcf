// The linker sends calls of the C library's allocation functions here. ESP-IDF's own would reach
// the same heap, but would be the first frame of every stack.
#include <bit>
#include <cerrno>
#include <cstddef>
#include <cstring>

#include "runtime/api/allocation.hpp"

namespace heapvet {
namespace {

void* allocate(std::size_t alignment, std::size_t size, const Origin& origin) {
  return size == 0 || !std::has_single_bit(alignment)
             ? nullptr
             : allocate_by_default({size, 0, alignment}, origin);
}

void* allocate_zeroed(std::size_t count, std::size_t size, const Origin& origin) {
  std::size_t bytes = 0;
  return __builtin_mul_overflow(count, size, &bytes) || bytes == 0
             ? nullptr
             : allocate_by_default({.size = bytes, .is_zeroed = true}, origin);
}

void* reallocate(void* pointer, std::size_t size, const Origin& origin) {
  if (size == 0) {
    heapvet::release(pointer, origin);
    return nullptr;
  }
  return reallocate_by_default(pointer, {size}, origin);
}

char* duplicate(const char* text, std::size_t length, const Origin& origin) {
  auto* copy = static_cast<char*>(allocate(1, length + 1, origin));
  if (copy != nullptr) {
    std::memcpy(copy, text, length);
    copy[length] = '\0';
  }
  return copy;
}

}  // namespace
}  // namespace heapvet

using namespace heapvet;

// NOLINTBEGIN(readability-identifier-naming): the linker's names for wrapped functions.
extern "C" {

void* __wrap_malloc(size_t size) {
  return allocate(1, size, Platform::origin());
}

void* __wrap_calloc(size_t count, size_t size) {
  return allocate_zeroed(count, size, Platform::origin());
}

void* __wrap_realloc(void* pointer, size_t size) {
  return reallocate(pointer, size, Platform::origin());
}

void __wrap_free(void* pointer) {
  release(pointer, Platform::origin());
}

void* __wrap_memalign(size_t alignment, size_t size) {
  return allocate(alignment, size, Platform::origin());
}

void* __wrap_aligned_alloc(size_t alignment, size_t size) {
  return allocate(alignment, size, Platform::origin());
}

int __wrap_posix_memalign(void** result, size_t alignment, size_t size) {
  if (!std::has_single_bit(alignment)) {
    return EINVAL;
  }
  void* pointer = allocate(alignment, size, Platform::origin());
  if (pointer == nullptr && size != 0) {
    return ENOMEM;
  }
  *result = pointer;
  return 0;
}

char* __wrap_strdup(const char* text) {
  return duplicate(text, std::strlen(text), Platform::origin());
}

char* __wrap_strndup(const char* text, size_t limit) {
  std::size_t length = 0;
  while (length != limit && text[length] != '\0') {
    ++length;
  }
  return duplicate(text, length, Platform::origin());
}

// Newlib's forms, which its stdio and the ROM call.

void* __wrap__malloc_r(void* /*context*/, size_t size) {
  return allocate(1, size, Platform::origin());
}

void* __wrap__calloc_r(void* /*context*/, size_t count, size_t size) {
  return allocate_zeroed(count, size, Platform::origin());
}

void* __wrap__realloc_r(void* /*context*/, void* pointer, size_t size) {
  return reallocate(pointer, size, Platform::origin());
}

void __wrap__free_r(void* /*context*/, void* pointer) {
  release(pointer, Platform::origin());
}

}  // extern "C"
// NOLINTEND(readability-identifier-naming)
