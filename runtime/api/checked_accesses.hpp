// Checks the program's reads and writes before they happen. Only with
// CONFIG_HEAPVET_CHECKED_ACCESSES.
#pragma once

#include <cstddef>

#include "runtime/api/platform.hpp"
#include "runtime/checks/shadow.hpp"

namespace heapvet {

/// Newest first, so that a region inside another's block is found first. None is ever removed.
inline constinit Shadow* the_shadows = nullptr;

/// Null outside the heaps.
[[gnu::always_inline]] inline const Shadow* shadow_around(Address at) {
  const Shadow* shadow = __atomic_load_n(&the_shadows, __ATOMIC_RELAXED);
  while (shadow != nullptr && !shadow->covers(at)) {
    shadow = shadow->next;
  }
  return shadow;
}

/// A pool's shadow follows its memory.
[[gnu::always_inline]] inline Shadow& shadow_after(Range memory) {
  return *static_cast<Shadow*>(pointer_to(memory.end));
}

/// Makes a shadow at the end of `memory`, and returns the rest, which is empty if there is no room.
[[nodiscard]] Range make_shadow(Range memory);

/// Starts to check accesses to what `make_shadow` returned.
void enlist_shadow(Range memory);

/// Reports the first of those bytes that is in a heap and not in a live block, if there is one.
void check_access(Address at, std::size_t bytes, bool is_write, const Origin& origin);

inline void check_read(const void* from, std::size_t bytes, const Origin& origin) {
  check_access(address_of(from), bytes, false, origin);
}

inline void check_write(const void* to, std::size_t bytes, const Origin& origin) {
  check_access(address_of(to), bytes, true, origin);
}

}  // namespace heapvet
