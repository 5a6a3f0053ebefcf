#include "tool/analysis/budgets.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <string>

#include "tool/model/names.hpp"
#include "tool/model/quantity.hpp"

namespace heapvet::analysis {
namespace {

using model::Budget;

/// What a report shows of a budget's subject.
struct Measure {
  std::optional<std::uint64_t> bytes{};
  /// Why the truth may be more than `bytes`. Empty if it cannot.
  std::string doubt{};
  /// The device that `bytes` is of, in a report on a folder.
  std::string device{};
};

Measure measure_peak(const model::Report& report) {
  if (!report.peak) {
    return {.doubt = report.program
                         ? "the program ended before its peak could be read"
                         : "the input does not show the peak; record a SystemView trace"};
  }
  Measure measure{report.peak->usage.bytes};
  if (report.peak->is_sampled) {
    measure.doubt = "a log shows only the moments of its dumps; record a SystemView trace";
  }
  for (const model::Note& note : report.notes) {
    // These two leave every allocation counted.
    if (note.kind != model::NoteKind::leaks_not_sought &&
        note.kind != model::NoteKind::site_not_guarded) {
      measure.doubt = "the report is incomplete";
    }
  }
  return measure;
}

Measure measure_leaked(const model::Report& report) {
  if (!report.leaks) {
    return {.doubt = "leaks were not sought"};
  }
  return {report.leaks->total.bytes, is_incomplete(report) ? "the report is incomplete" : ""};
}

/// Replaces the figure of all devices together by that of the worst.
void narrow_to_worst_device(const model::Fleet& fleet, Budget::Subject subject, Measure& measure) {
  measure.bytes.reset();
  for (const model::FleetDevice& device : fleet.devices) {
    std::optional<std::uint64_t> bytes = device.peak_bytes;
    if (subject == Budget::Subject::leaked) {
      bytes = device.leaked ? std::optional{device.leaked->bytes} : std::nullopt;
    }
    if (!bytes && measure.doubt.empty()) {
      measure.doubt = device.name + " does not show it";
    } else if (bytes > measure.bytes) {
      measure.bytes = bytes;
      measure.device = device.name;
    }
  }
}

Budget judge_budget(Budget::Subject subject, std::uint64_t limit, const model::Report& report) {
  const bool is_peak = subject == Budget::Subject::peak;
  Measure measure = is_peak ? measure_peak(report) : measure_leaked(report);
  if (report.fleet) {
    narrow_to_worst_device(*report.fleet, subject, measure);
  }
  Budget budget{subject, limit, measure.bytes};
  const std::uint64_t bytes = measure.bytes.value_or(0);
  const std::string allowance =
      fmt::format("the {} of --max-{}", model::count_of(limit, "byte"), name_of(subject));
  const std::string amount =
      fmt::format("{} {}{}", model::count_of(bytes, "byte"), is_peak ? "at the peak" : "leaked",
                  measure.device.empty() ? "" : " on " + measure.device);
  if (bytes > limit) {
    budget.outcome = Budget::Outcome::exceeded;
    budget.message = fmt::format("{}, {} over {}", amount, bytes - limit, allowance);
  } else if (measure.bytes && measure.doubt.empty()) {
    budget.outcome = Budget::Outcome::met;
    budget.message = fmt::format("{}, within {}", amount, allowance);
  } else {
    budget.message =
        fmt::format("cannot judge {}: {}{}", allowance,
                    measure.bytes ? "at least " + amount + ", but " : "", measure.doubt);
  }
  return budget;
}

std::string ending_for(const std::vector<Budget>& budgets) {
  std::string ending;
  for (const Budget& budget : budgets) {
    const std::string_view unmet =
        budget.outcome == Budget::Outcome::exceeded ? "over" : "cannot judge";
    ending +=
        fmt::format("; {} --max-{}", budget.outcome == Budget::Outcome::met ? "within" : unmet,
                    name_of(budget.subject));
  }
  return ending;
}

}  // namespace

void apply_budgets(const BudgetLimits& limits, model::Report& report) {
  for (const auto& [subject, limit] : {std::pair{Budget::Subject::peak, limits.peak_bytes},
                                       {Budget::Subject::leaked, limits.leaked_bytes}}) {
    if (!limit) {
      continue;
    }
    if (const std::string ending = ending_for(report.budgets); report.summary.ends_with(ending)) {
      report.summary.resize(report.summary.size() - ending.size());
    }
    const Budget budget = judge_budget(subject, *limit, report);
    const auto stored = std::ranges::find(report.budgets, subject, &Budget::subject);
    (stored != report.budgets.end() ? *stored : report.budgets.emplace_back()) = budget;
    report.summary += ending_for(report.budgets);
  }
}

}  // namespace heapvet::analysis
