#pragma once

#include "tool/model/report.hpp"

namespace heapvet::analysis {

/// Adds a sentence if the address that could not be accessed is at or near 0.
void explain_null_address(model::Address address, model::Explanation& explanation);

/// Leaves the location to the caller.
[[nodiscard]] model::Explanation explain_crash(const model::Crash& crash, bool is_fortify_abort);

}  // namespace heapvet::analysis
