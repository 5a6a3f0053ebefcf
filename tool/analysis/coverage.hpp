// Works out what was not seen, so that silence is never mistaken for a clean result.
#pragma once

#include <string>
#include <vector>

#include "tool/model/recording.hpp"
#include "tool/model/report.hpp"

namespace heapvet::analysis {

/// Every reason why a report of `recording` is incomplete.
[[nodiscard]] std::vector<model::Note> find_gaps(const model::Recording& recording);

/// Whether the heap of the run's own process was seen, through every exec.
[[nodiscard]] bool was_watched(const model::Recording& recording, const model::Run& run);

/// What went unchecked because a program serves its blocks with its own copy of heapvet's library.
[[nodiscard]] std::vector<std::string> find_library_limits(const model::Recording& recording);

}  // namespace heapvet::analysis
