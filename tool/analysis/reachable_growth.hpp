// Memory that a program under `heapvet run` keeps piling up, though it has not lost it.
#pragma once

#include <vector>

#include "tool/analysis/stack_resolver.hpp"
#include "tool/analysis/suppressor.hpp"
#include "tool/model/recording.hpp"
#include "tool/model/report.hpp"

namespace heapvet::analysis {

/// The fastest first.
[[nodiscard]] std::vector<model::GrowingSite> find_reachable_growth(
    const model::Recording& recording, StackResolver& stacks, Suppressor& suppressor);

}  // namespace heapvet::analysis
