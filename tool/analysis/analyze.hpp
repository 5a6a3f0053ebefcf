#pragma once

#include "tool/analysis/options.hpp"
#include "tool/model/recording.hpp"
#include "tool/model/report.hpp"
#include "tool/symbols/symbolizer.hpp"

namespace heapvet::analysis {

/// Names, groups, orders and explains what was recorded. Leaves `working_directory` to the caller.
[[nodiscard]] model::Report analyze(const model::Recording& recording,
                                    symbols::Symbolizer& symbolizer, const Options& options = {});

}  // namespace heapvet::analysis
