// The malloc family, with glibc's behaviour at the edges.
#include <malloc.h>

#include <bit>
#include <cerrno>
#include <cstdlib>

#include "ports/posix/preload/api/entry.hpp"
#include "ports/posix/preload/api/setup.hpp"
#include "ports/posix/preload/ending/final_check.hpp"
#include "ports/posix/preload/memory/process_heap.hpp"
#include "ports/posix/preload/system/symbols.hpp"

namespace heapvet::preload {
namespace {

/// The program's own, if it has them. The C library's reallocarray and sized frees would call them.
constinit decltype(::realloc)* programs_realloc = nullptr;
constinit decltype(::free)* programs_free = nullptr;

void* or_no_memory(void* pointer) {
  if (pointer == nullptr) [[unlikely]] {
    errno = ENOMEM;
  }
  return pointer;
}

void* allocate(std::size_t size, std::size_t alignment, const Origin& origin) {
  return or_no_memory(process_heap::allocate({.size = size, .alignment = alignment}, origin));
}

void* allocate_aligned(std::size_t alignment, std::size_t size, const Origin& origin) {
  if (alignment > SIZE_MAX / 2 + 1) {
    errno = EINVAL;
    return nullptr;
  }
  return allocate(size, std::bit_ceil(alignment), origin);
}

void release(void* pointer, const Origin& origin) {
  if (pointer != nullptr) {
    process_heap::release(pointer, {Family::malloc}, origin);
  }
}

void* reallocate(void* pointer, std::size_t size, const Origin& origin) {
  if (pointer == nullptr) {
    return allocate(size, 1, origin);
  }
  if (size == 0) {
    release(pointer, origin);
    return nullptr;
  }
  return or_no_memory(process_heap::reallocate(pointer, size, origin));
}

/// A product that overflows becomes a size that cannot be had.
std::size_t array_bytes(std::size_t count, std::size_t size) {
  std::size_t bytes = 0;
  return __builtin_mul_overflow(count, size, &bytes) ? SIZE_MAX : bytes;
}

void release_as_free_would(void* pointer, const Origin& origin) {
  if (programs_free != nullptr) {
    programs_free(pointer);
  } else {
    release(pointer, origin);
  }
}

}  // namespace

void set_up_malloc() {
  programs_realloc = reinterpret_cast<decltype(::realloc)*>(overriding_definition("realloc"));
  programs_free = reinterpret_cast<decltype(::free)*>(overriding_definition("free"));
}

// The names and parameter names are the C library's.
// NOLINTBEGIN(readability-identifier-naming,readability-inconsistent-declaration-parameter-name)
extern "C" {

HEAPVET_ENTRY void* malloc(std::size_t size) noexcept {
  if (!has_malloc_been_called) [[unlikely]] {
    has_malloc_been_called = true;
  }
  return allocate(size, 1, caller_origin());
}

HEAPVET_ENTRY void free(void* pointer) noexcept {
  release(pointer, caller_origin());
}

HEAPVET_ENTRY void* calloc(std::size_t count, std::size_t size) noexcept {
  return or_no_memory(process_heap::allocate({.size = array_bytes(count, size), .is_zeroed = true},
                                             caller_origin()));
}

HEAPVET_ENTRY void* realloc(void* pointer, std::size_t size) noexcept {
  return reallocate(pointer, size, caller_origin());
}

HEAPVET_ENTRY void* reallocarray(void* pointer, std::size_t count, std::size_t size) noexcept {
  const std::size_t bytes = array_bytes(count, size);
  return programs_realloc != nullptr ? programs_realloc(pointer, bytes)
                                     : reallocate(pointer, bytes, caller_origin());
}

HEAPVET_ENTRY void* memalign(std::size_t alignment, std::size_t size) noexcept {
  return allocate_aligned(alignment, size, caller_origin());
}

HEAPVET_ENTRY void* aligned_alloc(std::size_t alignment, std::size_t size) noexcept {
  return allocate_aligned(alignment, size, caller_origin());
}

HEAPVET_ENTRY int posix_memalign(void** result, std::size_t alignment, std::size_t size) noexcept {
  if (!std::has_single_bit(alignment) || alignment < sizeof(void*)) {
    return EINVAL;
  }
  void* pointer = process_heap::allocate({.size = size, .alignment = alignment}, caller_origin());
  if (pointer == nullptr) {
    return ENOMEM;
  }
  *result = pointer;
  return 0;
}

HEAPVET_ENTRY void* valloc(std::size_t size) noexcept {
  return allocate(size, page_bytes, caller_origin());
}

HEAPVET_ENTRY void* pvalloc(std::size_t size) noexcept {
  return allocate(std::max(size, align_up(size, page_bytes)), page_bytes, caller_origin());
}

HEAPVET_ENTRY std::size_t malloc_usable_size(void* pointer) noexcept {
  return pointer == nullptr ? 0 : process_heap::usable_size(pointer, caller_origin());
}

/// Unit tests compare these figures before and after to show that they leak nothing.
HEAPVET_EXPORT struct mallinfo2 mallinfo2() noexcept {
  const Busy busy;
  const Locked locked;
  struct mallinfo2 figures {};
  figures.uordblks = ledger.total().bytes;
  figures.fordblks = process_heap::arena().state().pools->unused_bytes;
  figures.arena = figures.uordblks + figures.fordblks;
  return figures;
}

HEAPVET_EXPORT struct mallinfo mallinfo() noexcept {
  const struct mallinfo2 wide = mallinfo2();
  struct mallinfo figures {};
  figures.uordblks = static_cast<int>(wide.uordblks);
  figures.fordblks = static_cast<int>(wide.fordblks);
  figures.arena = static_cast<int>(wide.arena);
  return figures;
}

HEAPVET_ENTRY void free_sized(void* pointer, std::size_t /*size*/) noexcept {
  release_as_free_would(pointer, caller_origin());
}

HEAPVET_ENTRY void free_aligned_sized(void* pointer, std::size_t /*alignment*/,
                                      std::size_t /*size*/) noexcept {
  release_as_free_would(pointer, caller_origin());
}

}  // extern "C"
// NOLINTEND(readability-identifier-naming,readability-inconsistent-declaration-parameter-name)

// A program that wraps malloc often reaches the real one by these names.
asm(R"(
  .irp name, malloc, free, calloc, realloc, memalign, valloc, pvalloc
  .globl __libc_\name
  .set __libc_\name, \name
  .endr
  .globl cfree
  .set cfree, free
)");

}  // namespace heapvet::preload
