// Faults that heapvet's library reported. It knows what `heapvet run` knows, so little is inferred.
#pragma once

#include <cstdint>

#include "tool/analysis/device/diagnose.hpp"
#include "tool/model/report.hpp"

namespace heapvet::analysis {

/// These need an incident that has a library_fault.
[[nodiscard]] Diagnosis diagnose_library_fault(const LoggedIncident& incident);

/// Leaves the location to the caller.
[[nodiscard]] model::Explanation explain_library_fault(model::Fault fault,
                                                       const LoggedIncident& incident,
                                                       std::uint32_t pointer_bytes);

}  // namespace heapvet::analysis
