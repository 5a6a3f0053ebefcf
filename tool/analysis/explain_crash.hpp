#pragma once

#include "tool/model/report.hpp"

namespace heapvet::analysis {

/// Leaves the location to the caller.
[[nodiscard]] model::Explanation explain_crash(const model::Crash& crash, bool is_fortify_abort);

}  // namespace heapvet::analysis
