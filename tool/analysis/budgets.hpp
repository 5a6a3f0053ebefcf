#pragma once

#include <cstdint>
#include <optional>

#include "tool/model/report.hpp"

namespace heapvet::analysis {

struct BudgetLimits {
  std::optional<std::uint64_t> peak_bytes{};
  std::optional<std::uint64_t> leaked_bytes{};
};

/// Judges the report by each limit, and ends its summary with the outcome. A limit replaces a
/// stored report's budget of the same subject. In a report on a folder it holds for each device.
void apply_budgets(const BudgetLimits& limits, model::Report& report);

}  // namespace heapvet::analysis
