#pragma once

#include <vector>

#include "tool/model/device_events.hpp"
#include "tool/model/report.hpp"

namespace heapvet::analysis {

/// Works out why the request failed from the summaries printed around it, and sets its `shortage`.
/// Each summary has its totals.
[[nodiscard]] model::Explanation explain_shortage(model::Request& request,
                                                  const std::vector<model::HeapSummary>& summaries);

}  // namespace heapvet::analysis
