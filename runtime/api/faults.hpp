#pragma once

#include "heapvet.h"
#include "runtime/api/platform.hpp"
#include "runtime/checks/fault.hpp"

namespace heapvet {

/// With stacks and task names for the ids. Takes the lock.
[[nodiscard]] heapvet_block_t describe_block(const BlockFacts& facts);

/// Hands the fault to the user's handler. Without one it prints it, and then aborts unless an
/// integrity check found it or assertions are disabled. Call without the lock.
[[gnu::cold]] void report_fault(const Fault& fault, const Origin& origin,
                                heapvet_occasion_t occasion);

/// As a failed assertion does at the configured level; so it may return.
[[gnu::cold]] void fail_assertion(const char* function, const char* expression);

}  // namespace heapvet
