#pragma once

#include "tool/model/recording.hpp"
#include "tool/model/report.hpp"

namespace heapvet::analysis {

/// Says what `run` could not guard, and gives each fault that a guard would catch in the act the
/// command that does so. The report has its faults, crashes and peak.
void advise_on_guards(const model::Recording& recording, model::Report& report);

}  // namespace heapvet::analysis
