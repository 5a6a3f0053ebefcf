// Says when the growing sites will have used up the heap.
#pragma once

#include "tool/analysis/device/device_facts.hpp"
#include "tool/model/report.hpp"

namespace heapvet::analysis {

/// Sets the forecast and tells it with the fastest site, if a site has a rate and the log says
/// what was free.
void add_forecast(const DeviceFacts& facts, model::Leaks& leaks);

}  // namespace heapvet::analysis
