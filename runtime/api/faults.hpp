#pragma once

#include <optional>

#include "heapvet.h"
#include "runtime/api/platform.hpp"
#include "runtime/checks/fault.hpp"

namespace heapvet {

/// With stacks and task names for the ids. Takes the lock.
[[nodiscard, gnu::cold]] heapvet_block_t describe_block(const BlockFacts& facts);

/// Hands the fault to the user's handler. Without one it prints it, and then aborts unless an
/// integrity check found it or assertions are disabled. Call without the lock. A `trapped_at` that
/// is not 0 is the stack's first frame, before those from `origin`.
[[gnu::cold]] void report_fault(const Fault& fault, const Origin& origin,
                                heapvet_occasion_t occasion, Address trapped_at = 0);

/// Reports an access that was caught in the act, as the kind of fault that its place in the heap
/// makes it. `is_write` is empty if that is not known. Otherwise as `report_fault`.
[[gnu::cold]] void report_access(Address address, std::size_t size, std::optional<bool> is_write,
                                 const Origin& origin, Address trapped_at = 0);

/// As a failed assertion does at the configured level; so it may return.
[[gnu::cold]] void fail_assertion(const char* function, const char* expression);

}  // namespace heapvet
