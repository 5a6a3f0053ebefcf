// What --folded and --folded-by mean to the user.
#pragma once

#include <string>

#include "tool/model/report.hpp"
#include "tool/render/folded.hpp"

namespace heapvet::cli {

/// Throws Error for a name that --folded-by does not take.
[[nodiscard]] render::FoldedMeasure parse_folded_measure(const std::string& name);

/// Tells the user if there are none. Throws Error, saying what would give the measure, if the
/// report lacks it.
[[nodiscard]] std::string folded_stacks(const model::Report& report, render::FoldedMeasure measure);

}  // namespace heapvet::cli
