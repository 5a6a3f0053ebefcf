// Merges faults and crashes that are the same bug, and has them explained.
#pragma once

#include <vector>

#include "tool/analysis/stack_resolver.hpp"
#include "tool/analysis/suppressor.hpp"
#include "tool/model/recording.hpp"
#include "tool/model/report.hpp"

namespace heapvet::analysis {

/// Names its stacks. It has no explanation yet.
[[nodiscard]] model::Fault resolve_fault(const model::RecordedFault& fault, StackResolver& stacks);

/// In the order first seen, since one fault often causes the next. Those that have a moment
/// are added to `marks`.
[[nodiscard]] std::vector<model::Fault> merge_faults(const model::Recording& recording,
                                                     StackResolver& stacks, Suppressor& suppressor,
                                                     std::vector<model::Mark>& marks);

/// Keeps every fault, but has the first of each bug count the others.
void mark_repeats(std::vector<model::Fault>& faults, const StackResolver& stacks);

/// The crashes that no fault accounts for.
[[nodiscard]] std::vector<model::Crash> merge_crashes(const model::Recording& recording,
                                                      StackResolver& stacks,
                                                      Suppressor& suppressor);

}  // namespace heapvet::analysis
