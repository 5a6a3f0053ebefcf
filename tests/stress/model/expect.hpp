// How the model disagrees with the library.
#pragma once

#include <cstddef>
#include <cstdint>

namespace heapvet::stress {

using Address = std::uintptr_t;

/// Prints the latest calls, and ends the program.
[[noreturn]] void disagree(const char* file, int line, const char* what, std::size_t left,
                           std::size_t right);

inline Address address_of(const void* pointer) {
  return reinterpret_cast<Address>(pointer);
}

inline void* pointer_to(Address address) {
  return reinterpret_cast<void*>(address);
}

}  // namespace heapvet::stress

#define REQUIRE_THAT(a, relation, b)                                                      \
  do {                                                                                    \
    const auto left_side = static_cast<std::size_t>(a);                                   \
    const auto right_side = static_cast<std::size_t>(b);                                  \
    if (!(left_side relation right_side)) {                                               \
      ::heapvet::stress::disagree(__FILE__, __LINE__, #a " " #relation " " #b, left_side, \
                                  right_side);                                            \
    }                                                                                     \
  } while (false)

#define REQUIRE(condition) REQUIRE_THAT(static_cast<bool>(condition), ==, true)
