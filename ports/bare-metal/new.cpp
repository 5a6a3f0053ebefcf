// Every operator new and delete. The C++ library's would all be recorded as malloc's one caller.
#include <new>

#include "ports/bare-metal/malloc.hpp"

/// std::get_new_handler. It is linked if the program sets a handler, and needs no C++ library if
/// not.
[[gnu::weak]] std::new_handler linked_new_handler() asm("_ZSt15get_new_handlerv");

/// std::nothrow, for a toolchain with no C++ library.
[[gnu::weak]] extern const char nothrow_tag asm("_ZSt7nothrow") = 0;

using heapvet::Origin;
using heapvet::Platform;

namespace {

void* new_or_null(std::size_t size, std::align_val_t alignment, const Origin& origin) {
  for (;;) {
    if (void* pointer = heapvet::bare_metal::allocate_block(
            {size, 0, static_cast<std::size_t>(alignment)}, origin)) {
      return pointer;
    }
    const std::new_handler handler = linked_new_handler != nullptr ? linked_new_handler() : nullptr;
    if (handler == nullptr) {
      return nullptr;
    }
    handler();
  }
}

void* new_or_fail(std::size_t size, std::align_val_t alignment, const Origin& origin) {
  if (void* pointer = new_or_null(size, alignment, origin)) {
    return pointer;
  }
#if defined(__cpp_exceptions)
  throw std::bad_alloc{};
#else
  Platform::abort("operator new is out of memory, and CONFIG_COMPILER_CXX_EXCEPTIONS is off");
#endif
}

void* new_without_throwing(std::size_t size, std::align_val_t alignment, const Origin& origin) {
#if defined(__cpp_exceptions)
  try {
    return new_or_null(size, alignment, origin);
  } catch (const std::bad_alloc&) {
    return nullptr;
  }
#else
  return new_or_null(size, alignment, origin);
#endif
}

}  // namespace

void* operator new(std::size_t size) {
  return new_or_fail(size, {}, Platform::origin());
}

void* operator new(std::size_t size, const std::nothrow_t&) noexcept {
  return new_without_throwing(size, {}, Platform::origin());
}

void* operator new(std::size_t size, std::align_val_t alignment) {
  return new_or_fail(size, alignment, Platform::origin());
}

void* operator new(std::size_t size, std::align_val_t alignment, const std::nothrow_t&) noexcept {
  return new_without_throwing(size, alignment, Platform::origin());
}

void* operator new[](std::size_t size) {
  return new_or_fail(size, {}, Platform::origin());
}

void* operator new[](std::size_t size, const std::nothrow_t&) noexcept {
  return new_without_throwing(size, {}, Platform::origin());
}

void* operator new[](std::size_t size, std::align_val_t alignment) {
  return new_or_fail(size, alignment, Platform::origin());
}

void* operator new[](std::size_t size, std::align_val_t alignment, const std::nothrow_t&) noexcept {
  return new_without_throwing(size, alignment, Platform::origin());
}

void operator delete(void* pointer) noexcept {
  heapvet::release(pointer, Platform::origin());
}

void operator delete(void* pointer, std::size_t) noexcept {
  heapvet::release(pointer, Platform::origin());
}

void operator delete(void* pointer, std::align_val_t) noexcept {
  heapvet::release(pointer, Platform::origin());
}

void operator delete(void* pointer, std::size_t, std::align_val_t) noexcept {
  heapvet::release(pointer, Platform::origin());
}

void operator delete(void* pointer, const std::nothrow_t&) noexcept {
  heapvet::release(pointer, Platform::origin());
}

void operator delete(void* pointer, std::align_val_t, const std::nothrow_t&) noexcept {
  heapvet::release(pointer, Platform::origin());
}

void operator delete[](void* pointer) noexcept {
  heapvet::release(pointer, Platform::origin());
}

void operator delete[](void* pointer, std::size_t) noexcept {
  heapvet::release(pointer, Platform::origin());
}

void operator delete[](void* pointer, std::align_val_t) noexcept {
  heapvet::release(pointer, Platform::origin());
}

void operator delete[](void* pointer, std::size_t, std::align_val_t) noexcept {
  heapvet::release(pointer, Platform::origin());
}

void operator delete[](void* pointer, const std::nothrow_t&) noexcept {
  heapvet::release(pointer, Platform::origin());
}

void operator delete[](void* pointer, std::align_val_t, const std::nothrow_t&) noexcept {
  heapvet::release(pointer, Platform::origin());
}
