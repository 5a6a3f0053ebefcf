// Allocations of ESP-IDF's own that look like leaks in a trace, and are not.
#pragma once

#include <optional>
#include <string_view>

#include "tool/analysis/stack_resolver.hpp"

namespace heapvet::analysis {

struct KnownAllocation {
  /// A whole sentence.
  std::string_view reason;
  /// Otherwise the reason is only a hint, as a real leak looks the same.
  bool is_one_time = true;
};

/// Null unless a function in the stack is a known one.
[[nodiscard]] const KnownAllocation* known_allocation(std::optional<model::StackId> stack,
                                                      StackResolver& stacks);

}  // namespace heapvet::analysis
