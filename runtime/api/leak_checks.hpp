// How the search for lost blocks and the scopes learn of blocks, and how both print them.
#pragma once

#include <span>

#include "heapvet.h"
#include "runtime/api/aids.hpp"
#include "runtime/api/console.hpp"

namespace heapvet {

using FreeListener = void (*)(Address data);
/// `frames` are those of the allocation, or null for a free.
using BlockListener = void (*)(const BlockEvent& event, const Address* frames);

// Each is null unless a check is under way, and is called with the lock held.
inline constinit FreeListener tell_scan_of_free = nullptr;
inline constinit BlockListener tell_scopes = nullptr;

[[gnu::always_inline]] inline void tell_leak_checks(const BlockEvent& event, bool is_freed,
                                                    const Address* frames = nullptr) {
  if (options::scans_for_leaks && is_freed && tell_scan_of_free != nullptr) [[unlikely]] {
    tell_scan_of_free(event.data.start);
  }
  if (options::scope_blocks != 0 && tell_scopes != nullptr) [[unlikely]] {
    tell_scopes(event, frames);
  }
}

/// Needs no lock, as a site's frames never change.
inline heapvet_stack_t stack_of_site([[maybe_unused]] SiteId site) {
  if constexpr (options::has_sites) {
    return {the_sites[site].frames.data(), the_sites[site].stack().size()};
  }
  return {};
}

/// Ends a line with who allocated.
inline void print_owner(Printer& out, heapvet_stack_t stack) {
  out.print(", by");
  out.print_stack({stack.frames, stack.depth});
  out.print("%s\n", stack.depth == 0 ? " others" : "");
}

}  // namespace heapvet
