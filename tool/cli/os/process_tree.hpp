#pragma once

#include <vector>

namespace heapvet::cli {

/// This process's descendants, less those in `excluded` and all of theirs.
[[nodiscard]] std::vector<int> descendant_pids(const std::vector<int>& excluded = {});

}  // namespace heapvet::cli
