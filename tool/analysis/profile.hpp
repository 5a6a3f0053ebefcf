// Names, merges, ranks and bounds what a reader found out about the use of the heap.
#pragma once

#include <cstddef>
#include <vector>

#include "tool/analysis/stack_resolver.hpp"
#include "tool/model/recording.hpp"
#include "tool/model/report.hpp"

namespace heapvet::analysis {

/// One more entry stands for the sites, or the tasks, beyond these.
inline constexpr std::size_t most_profile_sites = 2000;
inline constexpr std::size_t most_profile_tasks = 256;
inline constexpr std::size_t most_series = 12;
inline constexpr std::size_t most_marks = 200;

/// The stacks of `raw` are those of `recording`. `report` has its leaks and its growth, which give
/// the verdicts. Sites and tasks come by their largest share of any measure, the largest first.
[[nodiscard]] model::Profile build_profile(const model::RecordedProfile& raw,
                                           const model::Recording& recording,
                                           const model::Report& report, StackResolver& stacks);

/// Keeps the timeline's marks in order and bounded.
void add_marks(std::vector<model::Mark> marks, model::Profile& profile);

}  // namespace heapvet::analysis
