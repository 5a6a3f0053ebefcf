// What ESP-IDF's heap exports beside its headers.
#include <bit>
#include <cstdint>

#include "runtime/api/allocation.hpp"

using namespace heapvet;

extern "C" {

// As the functions without `_base`, but a failure calls no callback.

void* heap_caps_malloc_base(size_t size, uint32_t caps) {
  return size == 0 ? nullptr : try_allocate({size, caps}, Platform::origin());
}

void* heap_caps_calloc_base(size_t count, size_t size, uint32_t caps) {
  std::size_t bytes = 0;
  return __builtin_mul_overflow(count, size, &bytes) || bytes == 0
             ? nullptr
             : try_allocate({.size = bytes, .caps = caps, .is_zeroed = true}, Platform::origin());
}

void* heap_caps_aligned_alloc_base(size_t alignment, size_t size, uint32_t caps) {
  return size == 0 || !std::has_single_bit(alignment)
             ? nullptr
             : try_allocate({size, caps, alignment}, Platform::origin());
}

void* heap_caps_realloc_base(void* pointer, size_t size, uint32_t caps) {
  if (size == 0) {
    release(pointer, Platform::origin());
    return nullptr;
  }
  bool is_refused = false;
  return try_reallocate(pointer, {size, caps}, Platform::origin(), is_refused);
}

}  // extern "C"
