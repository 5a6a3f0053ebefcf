// Failed allocations: saying why, and causing them.
#pragma once

#include "runtime/api/platform.hpp"

namespace heapvet {

[[gnu::cold]] void print_failure(const Request& request, const Origin& origin);

/// For a request that found no room, before the callback. It walks the heap, which an interrupt
/// has no time for.
[[gnu::always_inline]] inline void note_failure(const Request& request, const Origin& origin) {
  Platform::on_failure(request, origin);
  if constexpr (options::explains_failures) {
    if (!Platform::is_observed() && Platform::current_interrupt() < 0 && Platform::can_wait()) {
      print_failure(request, origin);
    }
  }
}

struct Injection {
  std::size_t made = 0;
  /// 0 for none.
  std::size_t failing = 0;
};
inline constinit Injection the_injection;

/// Asked once for each call that wants memory, however many kinds of memory that tries.
[[gnu::always_inline]] inline bool is_failure_injected() {
  if constexpr (options::injects_failures) {
    const Locked locked;
    return ++the_injection.made == the_injection.failing && the_injection.failing != 0;
  }
  return false;
}

/// The same, where a tool that watches the heap may have its say too.
[[gnu::always_inline]] inline bool is_failure_injected(std::size_t size, const Origin& origin) {
  return is_failure_injected() || Platform::is_told_to_fail(size, origin);
}

}  // namespace heapvet
