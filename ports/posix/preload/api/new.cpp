// Every operator new and delete. This library does not link the C++ library, so it borrows the
// program's when it has to throw.
#include <dlfcn.h>

#include <array>
#include <atomic>
#include <cstdlib>
#include <new>

#include "ports/posix/preload/api/entry.hpp"
#include "ports/posix/preload/api/setup.hpp"
#include "ports/posix/preload/memory/process_heap.hpp"
#include "ports/posix/preload/system/symbols.hpp"

namespace heapvet::preload {
namespace {

/// The four operators that, by the standard, all others of their family call.
struct Basics {
  const char* new_name;
  const char* nothrow_new_name;
  const char* delete_name;
};

constexpr std::array<Basics, 4> basics{{
    {"_Znwm", "_ZnwmRKSt9nothrow_t", "_ZdlPv"},
    {"_Znam", "_ZnamRKSt9nothrow_t", "_ZdaPv"},
    {"_ZnwmSt11align_val_t", "_ZnwmSt11align_val_tRKSt9nothrow_t", "_ZdlPvSt11align_val_t"},
    {"_ZnamSt11align_val_t", "_ZnamSt11align_val_tRKSt9nothrow_t", "_ZdaPvSt11align_val_t"},
}};

constexpr std::array sized_delete_names{"_ZdlPvm", "_ZdaPvm", "_ZdlPvmSt11align_val_t",
                                        "_ZdaPvmSt11align_val_t"};

// An unaligned operator ignores the extra argument.
using NewFunction = void*(std::size_t size, std::size_t alignment);
using DeleteFunction = void(void* pointer, std::size_t alignment);

/// The program's own operators, which ours must call where the standard's would.
struct Replacement {
  NewFunction* allocate = nullptr;
  DeleteFunction* release = nullptr;
};

constinit std::array<Replacement, basics.size()> replacements{};

/// The program's operators are built on malloc and free, so families mean nothing then.
constinit bool is_any_replaced = false;

constexpr std::size_t index_of(Family family) {
  return static_cast<std::size_t>(family) - static_cast<std::size_t>(Family::new_object);
}

template <class Function>
Function* from_cpp_library(const char* name) {
  if (auto* found = next_definition<Function>(name)) {
    return found;
  }
  // Only a plug-in uses it.
  for (const char* library : {"libstdc++.so.6", "libc++.so.1"}) {
    if (void* handle = dlopen(library, RTLD_LAZY | RTLD_NOLOAD)) {
      return reinterpret_cast<Function*>(dlsym(handle, name));
    }
  }
  return nullptr;
}

std::new_handler current_new_handler() {
  auto* get = from_cpp_library<std::new_handler()>("_ZSt15get_new_handlerv");
  return get != nullptr ? get() : nullptr;
}

[[noreturn]] void throw_bad_alloc() {
  if (auto* raise = from_cpp_library<void()>("_ZSt17__throw_bad_allocv")) {
    raise();
  }
  std::abort();
}

void* try_allocate(Family family, std::size_t size, std::size_t alignment, const Origin& origin) {
  return process_heap::allocate(
      {.size = size, .alignment = alignment, .family = is_any_replaced ? Family::malloc : family},
      origin);
}

void* allocate(Family family, std::size_t size, std::size_t alignment, const Origin& origin) {
  if (NewFunction* replaced = replacements[index_of(family)].allocate) [[unlikely]] {
    return replaced(size, alignment);
  }
  for (;;) {
    if (void* pointer = try_allocate(family, size, alignment, origin)) [[likely]] {
      return pointer;
    }
    const std::new_handler handler = current_new_handler();
    if (handler == nullptr) {
      throw_bad_alloc();
    }
    handler();
  }
}

void* allocate_or_null(Family family, std::size_t size, std::size_t alignment,
                       const Origin& origin) {
  if (replacements[index_of(family)].allocate == nullptr) {
    void* pointer = try_allocate(family, size, alignment, origin);
    if (pointer != nullptr || current_new_handler() == nullptr) {
      return pointer;
    }
  }
  // The library's version calls the throwing operator and catches what that throws.
  auto* catching = from_cpp_library<void*(std::size_t, std::size_t, const void*)>(
      basics[index_of(family)].nothrow_new_name);
  return catching != nullptr ? catching(size, alignment, &alignment) : nullptr;
}

void release(Family family, void* pointer, std::size_t size, std::size_t alignment,
             const Origin& origin) {
  if (DeleteFunction* replaced = replacements[index_of(family)].release) [[unlikely]] {
    replaced(pointer, alignment);
  } else if (pointer != nullptr) {
    process_heap::release(pointer, is_any_replaced ? Claim{} : Claim{family, size}, origin);
  }
}

/// The C++ library's operators, which call the program's malloc and free. A C program may load
/// that library late.
template <std::size_t Index>
struct LibraryOperators {
  template <class Function>
  static Function* find(std::atomic<Function*>& known, const char* name) {
    if (known.load(std::memory_order_relaxed) == nullptr) {
      known.store(from_cpp_library<Function>(name), std::memory_order_relaxed);
    }
    return known.load(std::memory_order_relaxed);
  }

  static void* allocate(std::size_t size, std::size_t alignment) {
    static constinit std::atomic<NewFunction*> known = nullptr;
    NewFunction* function = find(known, basics[Index].new_name);
    if (function == nullptr) {
      std::abort();
    }
    return function(size, alignment);
  }

  static void release(void* pointer, std::size_t alignment) {
    static constinit std::atomic<DeleteFunction*> known = nullptr;
    if (DeleteFunction* function = find(known, basics[Index].delete_name)) {
      function(pointer, alignment);
    }
  }

  static constexpr Replacement both{allocate, release};
};

constexpr std::size_t bytes(std::align_val_t alignment) {
  return static_cast<std::size_t>(alignment);
}

}  // namespace

void set_up_operators() {
  const bool has_own_malloc = overriding_definition("malloc") != nullptr;
  for (std::size_t i = 0; i != basics.size(); ++i) {
    Replacement& own = replacements[i];
    own.allocate = reinterpret_cast<NewFunction*>(overriding_definition(basics[i].new_name));
    own.release = reinterpret_cast<DeleteFunction*>(overriding_definition(basics[i].delete_name));
    is_any_replaced = is_any_replaced || own.allocate != nullptr || own.release != nullptr ||
                      overriding_definition(basics[i].nothrow_new_name) != nullptr ||
                      overriding_definition(sized_delete_names[i]) != nullptr;
    if (i % 2 == 1) {
      // The array forms fall back on the single ones.
      own.allocate = own.allocate != nullptr ? own.allocate : replacements[i - 1].allocate;
      own.release = own.release != nullptr ? own.release : replacements[i - 1].release;
    } else if (has_own_malloc) {
      const Replacement usual = i == 0 ? LibraryOperators<0>::both : LibraryOperators<2>::both;
      own.allocate = own.allocate != nullptr ? own.allocate : usual.allocate;
      own.release = own.release != nullptr ? own.release : usual.release;
    }
  }
}

}  // namespace heapvet::preload

using heapvet::Family;
using heapvet::preload::allocate;
using heapvet::preload::allocate_or_null;
using heapvet::preload::bytes;
using heapvet::preload::caller_origin;
using heapvet::preload::release;
using std::align_val_t;
using std::nothrow_t;
using std::size_t;

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name): the library's are reserved.
HEAPVET_ENTRY void* operator new(size_t size) {
  return allocate(Family::new_object, size, 1, caller_origin());
}
HEAPVET_ENTRY void* operator new[](size_t size) {
  return allocate(Family::new_array, size, 1, caller_origin());
}
HEAPVET_ENTRY void* operator new(size_t size, align_val_t alignment) {
  return allocate(Family::aligned_new_object, size, bytes(alignment), caller_origin());
}
HEAPVET_ENTRY void* operator new[](size_t size, align_val_t alignment) {
  return allocate(Family::aligned_new_array, size, bytes(alignment), caller_origin());
}
HEAPVET_ENTRY void* operator new(size_t size, const nothrow_t& /*tag*/) noexcept {
  return allocate_or_null(Family::new_object, size, 1, caller_origin());
}
HEAPVET_ENTRY void* operator new[](size_t size, const nothrow_t& /*tag*/) noexcept {
  return allocate_or_null(Family::new_array, size, 1, caller_origin());
}
HEAPVET_ENTRY void* operator new(size_t size, align_val_t alignment,
                                 const nothrow_t& /*tag*/) noexcept {
  return allocate_or_null(Family::aligned_new_object, size, bytes(alignment), caller_origin());
}
HEAPVET_ENTRY void* operator new[](size_t size, align_val_t alignment,
                                   const nothrow_t& /*tag*/) noexcept {
  return allocate_or_null(Family::aligned_new_array, size, bytes(alignment), caller_origin());
}

HEAPVET_ENTRY void operator delete(void* pointer) noexcept {
  release(Family::new_object, pointer, 0, 1, caller_origin());
}
HEAPVET_ENTRY void operator delete[](void* pointer) noexcept {
  release(Family::new_array, pointer, 0, 1, caller_origin());
}
HEAPVET_ENTRY void operator delete(void* pointer, size_t size) noexcept {
  release(Family::new_object, pointer, size, 1, caller_origin());
}
HEAPVET_ENTRY void operator delete[](void* pointer, size_t size) noexcept {
  release(Family::new_array, pointer, size, 1, caller_origin());
}
HEAPVET_ENTRY void operator delete(void* pointer, const nothrow_t& /*tag*/) noexcept {
  release(Family::new_object, pointer, 0, 1, caller_origin());
}
HEAPVET_ENTRY void operator delete[](void* pointer, const nothrow_t& /*tag*/) noexcept {
  release(Family::new_array, pointer, 0, 1, caller_origin());
}
HEAPVET_ENTRY void operator delete(void* pointer, align_val_t alignment) noexcept {
  release(Family::aligned_new_object, pointer, 0, bytes(alignment), caller_origin());
}
HEAPVET_ENTRY void operator delete[](void* pointer, align_val_t alignment) noexcept {
  release(Family::aligned_new_array, pointer, 0, bytes(alignment), caller_origin());
}
HEAPVET_ENTRY void operator delete(void* pointer, size_t size, align_val_t alignment) noexcept {
  release(Family::aligned_new_object, pointer, size, bytes(alignment), caller_origin());
}
HEAPVET_ENTRY void operator delete[](void* pointer, size_t size, align_val_t alignment) noexcept {
  release(Family::aligned_new_array, pointer, size, bytes(alignment), caller_origin());
}
HEAPVET_ENTRY void operator delete(void* pointer, align_val_t alignment,
                                   const nothrow_t& /*tag*/) noexcept {
  release(Family::aligned_new_object, pointer, 0, bytes(alignment), caller_origin());
}
HEAPVET_ENTRY void operator delete[](void* pointer, align_val_t alignment,
                                     const nothrow_t& /*tag*/) noexcept {
  release(Family::aligned_new_array, pointer, 0, bytes(alignment), caller_origin());
}
// NOLINTEND(readability-inconsistent-declaration-parameter-name)
