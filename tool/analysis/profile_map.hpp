#pragma once

#include <cstddef>
#include <vector>

#include "tool/model/profile.hpp"

namespace heapvet::analysis {

inline constexpr std::size_t most_spans = 16'384;

/// Merges small neighbours until all the regions together have about `most_spans` or fewer. Large
/// blocks and holes stay as they are. A merged span has an owner only if all its blocks share it.
void bound_spans(std::vector<model::RegionMap>& regions);

}  // namespace heapvet::analysis
