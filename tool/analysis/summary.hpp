#pragma once

#include <string>
#include <vector>

#include "tool/model/report.hpp"

namespace heapvet::analysis {

/// The clauses of a summary, as one line.
[[nodiscard]] std::string joined(const std::vector<std::string>& clauses);

/// The report's last line. It calls a run clean only if all of it was checked and nothing crashed.
[[nodiscard]] std::string summarize(const model::Report& report);

}  // namespace heapvet::analysis
