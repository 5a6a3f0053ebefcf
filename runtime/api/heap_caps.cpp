// The entry points that allocate and free.
#include <atomic>
#include <bit>
#include <cstdarg>
#include <cstdint>
#include <utility>

#include "esp_heap_caps.h"
#include "runtime/api/allocation.hpp"
#include "runtime/api/failure.hpp"

namespace heapvet {
namespace {

constexpr std::size_t no_external_memory = SIZE_MAX;
constinit std::atomic<std::size_t> internal_limit = no_external_memory;

/// Makes `attempt` with each of the `count` sets of capabilities that `next_caps` gives.
template <class NextCaps, class Attempt>
[[gnu::always_inline]] inline void* try_in_turn(Request& request, std::size_t count,
                                                NextCaps&& next_caps, Attempt&& attempt,
                                                const Origin& origin, const char* function) {
  const bool is_injected = is_failure_injected(request.size, origin);
  for (bool is_refused = false; count != 0; --count) {
    request.caps = next_caps();
    void* result = is_injected ? nullptr : attempt(request, is_refused);
    if (result != nullptr || is_refused) {
      return result;
    }
  }
  return is_injected ? fail_allocation(request.size, request.caps, function)
                     : fail_request(request, origin, function);
}

auto allocating(const Origin& origin) {
  return
      [&](const Request& request, bool& /*is_refused*/) { return try_allocate(request, origin); };
}

/// A null `pointer` is allowed.
auto reallocating(void* pointer, const Origin& origin) {
  return [pointer, &origin](const Request& request, bool& is_refused) {
    return try_reallocate(pointer, request, origin, is_refused);
  };
}

void* allocate_or_fail(Request request, const Origin& origin, const char* function) {
  return request.size == 0
             ? nullptr
             : try_in_turn(
                   request, 1, [&] { return request.caps; }, allocating(origin), origin, function);
}

/// With a `pointer`, it is realloc.
template <class NextCaps>
void* allocate_by_preference(void* pointer, Request request, std::size_t count,
                             NextCaps&& next_caps, const Origin& origin, const char* function) {
  if (request.size == 0) {
    release(pointer, origin);
    return nullptr;
  }
  request.caps = MALLOC_CAP_DEFAULT;
  return try_in_turn(request, count, next_caps, reallocating(pointer, origin), origin, function);
}

/// Internal memory for small requests and external for large ones, and then either.
template <class Attempt>
[[gnu::always_inline]] inline void* try_default_memory(Request& request, Attempt&& attempt,
                                                       const Origin& origin, const char* function) {
  Platform::prepare();
  const std::size_t limit = internal_limit.load(std::memory_order_relaxed);
  Caps place = request.size <= limit ? Caps{MALLOC_CAP_INTERNAL} : Caps{MALLOC_CAP_SPIRAM};
  return try_in_turn(
      request, limit == no_external_memory ? 1 : 2,
      [&] { return MALLOC_CAP_DEFAULT | std::exchange(place, 0); }, attempt, origin, function);
}

void* allocate_by_list(void* pointer, const Request& request, std::size_t count, std::va_list* list,
                       const Origin& origin, const char* function) {
  return allocate_by_preference(
      pointer, request, count, [list] { return va_arg(*list, std::uint32_t); }, origin, function);
}

/// Whether calloc may go on to allocate `product` bytes. A `size` of 0 is no failure.
bool multiply(std::size_t count, std::size_t size, std::size_t& product) {
  return !__builtin_mul_overflow(count, size, &product) && (product != 0 || size == 0);
}

}  // namespace

void* allocate_by_default(Request request, const Origin& origin) {
  return try_default_memory(request, allocating(origin), origin,
                            request.alignment > Platform::malloc_alignment
                                ? "heap_caps_aligned_alloc_default"
                                : "heap_caps_malloc_default");
}

void* reallocate_by_default(void* pointer, Request request, const Origin& origin) {
  return pointer == nullptr ? allocate_by_default(request, origin)
                            : try_default_memory(request, reallocating(pointer, origin), origin,
                                                 "heap_caps_realloc_default");
}

}  // namespace heapvet

using heapvet::Platform;

void* heap_caps_malloc(size_t size, uint32_t caps) {
  return heapvet::allocate_plainly(size, caps, heapvet::origin_on_entry());
}

void* heap_caps_calloc(size_t n, size_t size, uint32_t caps) {
  std::size_t bytes = 0;
  if (!heapvet::multiply(n, size, bytes)) {
    return heapvet::fail_allocation(bytes, caps, __func__);
  }
  return heapvet::allocate_or_fail({.size = bytes, .caps = caps, .is_zeroed = true},
                                   Platform::origin(), __func__);
}

void* heap_caps_realloc(void* ptr, size_t size, uint32_t caps) {
  return heapvet::allocate_by_preference(
      ptr, {size}, 1, [caps] { return caps; }, Platform::origin(), __func__);
}

void* heap_caps_aligned_alloc(size_t alignment, size_t size, uint32_t caps) {
  if (!std::has_single_bit(alignment)) {
    return nullptr;
  }
  return heapvet::allocate_or_fail({size, caps, alignment}, Platform::origin(), __func__);
}

void* heap_caps_aligned_calloc(size_t alignment, size_t n, size_t size, uint32_t caps) {
  std::size_t bytes = 0;
  if (!std::has_single_bit(alignment) || !heapvet::multiply(n, size, bytes)) {
    return nullptr;
  }
  return heapvet::allocate_or_fail(
      {.size = bytes, .caps = caps, .alignment = alignment, .is_zeroed = true}, Platform::origin(),
      __func__);
}

void heap_caps_free(void* ptr) {
  heapvet::release(ptr, heapvet::origin_on_entry());
}

void heap_caps_aligned_free(void* ptr) {
  heapvet::release(ptr, Platform::origin());
}

void* heap_caps_malloc_prefer(size_t size, size_t num, ...) {
  std::va_list list;
  va_start(list, num);
  void* result =
      heapvet::allocate_by_list(nullptr, {size}, num, &list, Platform::origin(), __func__);
  va_end(list);
  return result;
}

void* heap_caps_calloc_prefer(size_t n, size_t size, size_t num, ...) {
  std::va_list list;
  va_start(list, num);
  std::size_t bytes = 0;
  void* result = nullptr;
  if (heapvet::multiply(n, size, bytes)) {
    result = heapvet::allocate_by_list(nullptr, {.size = bytes, .is_zeroed = true}, num, &list,
                                       Platform::origin(), __func__);
  } else {
    std::uint32_t caps = MALLOC_CAP_DEFAULT;
    for (; num != 0; --num) {
      caps = va_arg(list, std::uint32_t);
    }
    heapvet::fail_allocation(bytes, caps, __func__);
  }
  va_end(list);
  return result;
}

void* heap_caps_realloc_prefer(void* ptr, size_t size, size_t num, ...) {
  std::va_list list;
  va_start(list, num);
  void* result = heapvet::allocate_by_list(ptr, {size}, num, &list, Platform::origin(), __func__);
  va_end(list);
  return result;
}

void* heap_caps_malloc_default(size_t size) {
  return size == 0 ? nullptr
                   : heapvet::allocate_by_default({size, 0, Platform::malloc_alignment},
                                                  Platform::origin());
}

void* heap_caps_realloc_default(void* ptr, size_t size) {
  if (size == 0) {
    heapvet::release(ptr, Platform::origin());
    return nullptr;
  }
  return heapvet::reallocate_by_default(ptr, {size, 0, Platform::malloc_alignment},
                                        Platform::origin());
}

void* heap_caps_aligned_alloc_default(size_t alignment, size_t size) {
  return size == 0 || !std::has_single_bit(alignment)
             ? nullptr
             : heapvet::allocate_by_default({size, 0, alignment}, Platform::origin());
}

void heap_caps_malloc_extmem_enable(size_t limit) {
  Platform::prepare();
  heapvet::internal_limit.store(limit, std::memory_order_relaxed);
}

size_t heap_caps_get_allocated_size(void* ptr) {
  return heapvet::usable_size(ptr, Platform::origin());
}
