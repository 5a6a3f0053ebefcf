// The C library's allocator, in the chip's memory. `new` reaches it through malloc.
#include <malloc.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <bit>
#include <cerrno>
#include <cstdio>
#include <cstdlib>
#include <cstring>

#include "ports/posix/library/host.hpp"
#include "ports/posix/library/host_blocks.hpp"
#include "runtime/api/allocation.hpp"

void heapvet::host::link_malloc() {}

// A sanitizer has its own malloc, and needs it.
#if defined(__has_feature)
#if __has_feature(address_sanitizer) || __has_feature(thread_sanitizer)
#define HEAPVET_IS_SANITIZED
#endif
#endif
#if defined(CONFIG_HEAPVET_REPLACE_MALLOC) && !defined(HEAPVET_IS_SANITIZED) && \
    !defined(__SANITIZE_ADDRESS__) && !defined(__SANITIZE_THREAD__)

bool heapvet::Platform::serves_malloc() {
  return true;
}

namespace heapvet {
namespace {

constinit host::HostBlocks host_blocks;
constinit bool has_program_started = false;

/// Runs after the shared libraries' constructors and before the program's. Standard output becomes
/// what a chip's console is: line by line, with no large buffer in the heap.
[[gnu::constructor(101)]] void start_program() {
  static constinit std::array<char, BUFSIZ> buffer{};
  std::setvbuf(stdout, buffer.data(), _IOLBF, buffer.size());
  has_program_started = true;
}

/// What the host needs for itself would not be in a firmware's heap. libstdc++ alone takes 72 KB.
bool is_for_the_host(const Origin& origin) {
  return !has_program_started || host::is_in_loader(origin.return_address);
}

void* allocate(Request request, const Origin& origin) {
  Platform::prepare();
  // As on the chip; but the host's libraries would take null for a failure.
  if (request.size == 0 && host::is_in_program(origin.return_address)) {
    return nullptr;
  }
  request.size = std::max<std::size_t>(request.size, 1);
  request.alignment = std::max(request.alignment, Platform::malloc_alignment);
  void* pointer = is_for_the_host(origin) ? host_blocks.allocate(request) : nullptr;
  pointer = pointer != nullptr ? pointer : allocate_by_default(request, origin);
  errno = pointer != nullptr ? errno : ENOMEM;
  return pointer;
}

void* allocate_aligned(std::size_t alignment, std::size_t size, const Origin& origin) {
  if (!std::has_single_bit(alignment)) {
    errno = EINVAL;
    return nullptr;
  }
  return allocate({size, 0, alignment}, origin);
}

void free_block(void* pointer, const Origin& origin) {
  if (!host_blocks.holds(pointer)) {
    release(pointer, origin);
  }
}

void* reallocate(void* pointer, std::size_t size, const Origin& origin) {
  if (pointer == nullptr) {
    return allocate({size}, origin);
  }
  if (size == 0) {
    free_block(pointer, origin);
    return nullptr;
  }
  if (host_blocks.holds(pointer)) {
    void* moved = allocate({size}, origin);
    return moved == nullptr
               ? nullptr
               : std::memcpy(moved, pointer, std::min(size, host::HostBlocks::size_of(pointer)));
  }
  void* result = reallocate_by_default(pointer, {size, 0, Platform::malloc_alignment}, origin);
  errno = result != nullptr ? errno : ENOMEM;
  return result;
}

/// A product that overflows becomes a size that cannot be had.
std::size_t product(std::size_t count, std::size_t size) {
  std::size_t bytes = 0;
  return __builtin_mul_overflow(count, size, &bytes) ? SIZE_MAX : bytes;
}

std::size_t page_bytes() {
  return static_cast<std::size_t>(sysconf(_SC_PAGESIZE));
}

}  // namespace
}  // namespace heapvet

using namespace heapvet;

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name): glibc's names are reserved.
extern "C" {

void* malloc(size_t size) noexcept {
  return allocate({size}, Platform::origin());
}

void* calloc(size_t count, size_t size) noexcept {
  return allocate({.size = product(count, size), .is_zeroed = true}, Platform::origin());
}

void* realloc(void* pointer, size_t size) noexcept {
  return reallocate(pointer, size, Platform::origin());
}

void free(void* pointer) noexcept {
  free_block(pointer, Platform::origin());
}

void* aligned_alloc(size_t alignment, size_t size) noexcept {
  return allocate_aligned(alignment, size, Platform::origin());
}

void* memalign(size_t alignment, size_t size) noexcept {
  return allocate_aligned(alignment, size, Platform::origin());
}

int posix_memalign(void** result, size_t alignment, size_t size) noexcept {
  if (!std::has_single_bit(alignment) || alignment < sizeof(void*)) {
    return EINVAL;
  }
  void* pointer = allocate({size, 0, alignment}, Platform::origin());
  if (pointer == nullptr && size != 0) {
    return ENOMEM;
  }
  *result = pointer;
  return 0;
}

void* valloc(size_t size) noexcept {
  return allocate_aligned(page_bytes(), size, Platform::origin());
}

void* pvalloc(size_t size) noexcept {
  return allocate_aligned(page_bytes(), std::max(size, align_up(size, page_bytes())),
                          Platform::origin());
}

size_t malloc_usable_size(void* pointer) noexcept {
  if (pointer == nullptr) {
    return 0;
  }
  return host_blocks.holds(pointer) ? host::HostBlocks::size_of(pointer)
                                    : usable_size(pointer, Platform::origin());
}

}  // extern "C"
// NOLINTEND(readability-inconsistent-declaration-parameter-name)

#else

bool heapvet::Platform::serves_malloc() {
  return false;
}

#endif
