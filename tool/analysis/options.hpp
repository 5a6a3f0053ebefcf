#pragma once

#include <string>
#include <vector>

#include "tool/model/suppression.hpp"

namespace heapvet::analysis {

/// What the user asked of any analysis.
struct Options {
  /// Functions to treat as allocator wrappers. `*` is any text.
  std::vector<std::string> skipped_frames{};
  std::vector<model::Suppression> suppressions{};
};

}  // namespace heapvet::analysis
