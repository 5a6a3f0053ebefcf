// What the C++ standard promises of operator new and operator delete.

#include <cstdint>
#include <cstring>
#include <memory>
#include <new>
#include <stdexcept>
#include <string>

#include "scenario.h"

namespace {

constexpr std::size_t size = 100;
constexpr std::align_val_t alignment{256};

void* used(void* block, std::size_t expected_alignment = __STDCPP_DEFAULT_NEW_ALIGNMENT__) {
  CHECK(block != nullptr);
  CHECK(reinterpret_cast<std::uintptr_t>(opaque(block)) % expected_alignment == 0);
  return std::memset(block, 'a', size);
}

void* used_aligned(void* block) {
  return used(block, static_cast<std::size_t>(alignment));
}

SCENARIO(every_matching_pair) {
  operator delete(used(operator new(size)));
  operator delete(used(operator new(size)), size);
  operator delete(used(operator new(size, std::nothrow)), std::nothrow);
  operator delete[](used(operator new[](size)));
  operator delete[](used(operator new[](size)), size);
  operator delete[](used(operator new[](size, std::nothrow)), std::nothrow);

  operator delete(used_aligned(operator new(size, alignment)), alignment);
  operator delete(used_aligned(operator new(size, alignment)), size, alignment);
  operator delete(used_aligned(operator new(size, alignment, std::nothrow)), alignment,
                  std::nothrow);
  operator delete[](used_aligned(operator new[](size, alignment)), alignment);
  operator delete[](used_aligned(operator new[](size, alignment)), size, alignment);
  operator delete[](used_aligned(operator new[](size, alignment, std::nothrow)), alignment,
                    std::nothrow);

  operator delete (opaque(operator new(0)), std::size_t{0});
  operator delete(opaque(nullptr), size);
  operator delete[](opaque(nullptr));
}

SCENARIO(leak_from_each_operator) {
  lose(operator new(80));                             // OBJECT
  lose(operator new[](70));                           // ARRAY
  lose(operator new(60, std::nothrow));               // NOTHROW_OBJECT
  lose(operator new[](50, std::nothrow));             // NOTHROW_ARRAY
  lose(operator new(40, alignment));                  // ALIGNED_OBJECT
  lose(operator new[](30, alignment));                // ALIGNED_ARRAY
  lose(operator new(20, alignment, std::nothrow));    // ALIGNED_NOTHROW_OBJECT
  lose(operator new[](10, alignment, std::nothrow));  // ALIGNED_NOTHROW_ARRAY
}

std::size_t too_much() {
  return opaque_size(SIZE_MAX / 4);
}

template <class Exception = std::bad_alloc>
bool throws(void* (*allocate)()) {
  try {
    keep(allocate());
  } catch (const Exception&) {
    return true;
  }
  return false;
}

SCENARIO(failure) {
  CHECK(throws([] { return operator new(too_much()); }));
  CHECK(throws([] { return operator new[](too_much()); }));
  CHECK(throws([] { return operator new(too_much(), alignment); }));
  CHECK(throws([] { return operator new[](too_much(), alignment); }));
  CHECK(opaque(operator new(too_much(), std::nothrow)) == nullptr);
  CHECK(opaque(operator new[](too_much(), std::nothrow)) == nullptr);
  CHECK(opaque(operator new(too_much(), alignment, std::nothrow)) == nullptr);
  CHECK(opaque(operator new[](too_much(), alignment, std::nothrow)) == nullptr);
}

SCENARIO(new_handler_is_called_until_it_gives_up) {
  static int calls;
  std::set_new_handler([] {
    delete opaque(new int);
    if (++calls == 3) {
      std::set_new_handler(nullptr);
    }
  });
  CHECK(throws([] { return operator new(too_much()); }));
  CHECK(calls == 3);
}

struct HandlerGaveUp : std::bad_alloc {};

SCENARIO(new_handler_throws) {
  std::set_new_handler([] { throw HandlerGaveUp{}; });
  CHECK(throws<HandlerGaveUp>([] { return operator new(too_much()); }));
  CHECK(opaque(operator new(too_much(), std::nothrow)) == nullptr);
}

struct Device {
  virtual ~Device() = default;
};

struct alignas(128) Display : Device {
  std::string title = std::string(100, 'a');
};

struct Broken : Display {
  Broken() { throw std::runtime_error{"no such device"}; }
};

SCENARIO(objects_and_exceptions) {
  static const std::string destroyed_at_exit(100, 'a');
  const std::unique_ptr<Device> device{opaque(new Display)};
  delete[] opaque(new Display[3]);
  delete[] opaque(new std::string[3]);
  CHECK(throws<std::runtime_error>([]() -> void* { return new Broken; }));
}

}  // namespace
