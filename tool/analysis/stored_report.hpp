#pragma once

#include "tool/model/report.hpp"

namespace heapvet::analysis {

/// Words the findings and the summary of a report that was stored without those words.
void complete_stored(model::Report& report);

}  // namespace heapvet::analysis
