// Words what stock ESP-IDF reported. It says far less than heapvet's own heap, so much is inferred.
#pragma once

#include "tool/analysis/device/diagnose.hpp"
#include "tool/model/report.hpp"

namespace heapvet::analysis {

/// These leave the location to the caller.
[[nodiscard]] model::Explanation explain_incident(const model::Fault& fault,
                                                  const Diagnosis& diagnosis,
                                                  const LoggedIncident& incident);

[[nodiscard]] model::Explanation explain_device_crash(const LoggedIncident& logged);

[[nodiscard]] model::Explanation explain_lookup(const model::Lookup& lookup,
                                                bool is_from_other_boot);

}  // namespace heapvet::analysis
