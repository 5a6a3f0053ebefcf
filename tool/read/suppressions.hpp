#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "tool/model/suppression.hpp"

namespace heapvet::read {

/// Reads lines of `leak:PATTERN` and `FAULT-KIND:PATTERN`, in UTF-8 or UTF-16. A `#` at the start
/// of a line or after a blank begins a comment. Throws std::runtime_error, starting with
/// `name:line:`, for any other line.
[[nodiscard]] std::vector<model::Suppression> parse_suppressions(std::string_view bytes,
                                                                 const std::string& name);

}  // namespace heapvet::read
