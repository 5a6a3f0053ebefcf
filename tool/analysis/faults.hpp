// Merges faults and crashes that are the same bug, and has them explained.
#pragma once

#include <vector>

#include "tool/analysis/stack_resolver.hpp"
#include "tool/model/recording.hpp"
#include "tool/model/report.hpp"

namespace heapvet::analysis {

/// In the order first seen, since one fault often causes the next.
[[nodiscard]] std::vector<model::Fault> merge_faults(const model::Recording& recording,
                                                     StackResolver& stacks);

/// The crashes that no fault accounts for.
[[nodiscard]] std::vector<model::Crash> merge_crashes(const model::Recording& recording,
                                                      StackResolver& stacks);

}  // namespace heapvet::analysis
