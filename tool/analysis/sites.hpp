// Groups blocks by the call site that allocated them.
#pragma once

#include <cstddef>
#include <optional>
#include <vector>

#include "tool/analysis/stack_resolver.hpp"
#include "tool/analysis/suppressor.hpp"
#include "tool/model/recording.hpp"
#include "tool/model/report.hpp"

namespace heapvet::analysis {

inline constexpr std::size_t max_peak_sites = 20;

[[nodiscard]] model::Leaks group_leaks(const model::Recording& recording, StackResolver& stacks,
                                       Suppressor& suppressor);

/// Groups them, and keeps the largest few, largest first.
[[nodiscard]] std::vector<model::PeakSite> largest_sites(
    const std::vector<model::RecordedPeakSite>& recorded, StackResolver& stacks);

/// Of the process that peaked highest. Nothing if no process lived to tell its peak.
[[nodiscard]] std::optional<model::Peak> find_peak(const model::Recording& recording,
                                                   StackResolver& stacks);

}  // namespace heapvet::analysis
