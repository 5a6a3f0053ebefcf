#include "tool/cli/exit_status.hpp"

#include <algorithm>

namespace heapvet::cli {

int exit_status_of(const model::Report& report) {
  if (report.device &&
      (is_blind(report) ||
       std::ranges::count(report.notes, model::NoteKind::not_watched, &model::Note::kind) != 0)) {
    return status_failed;
  }
  if (has_budget(report, model::Budget::Outcome::unknown) && !has_violations(report)) {
    return status_failed;
  }
  if (is_failing(report)) {
    return status_findings;
  }
  if (!report.program) {
    // What was left out may have been a finding.
    const bool is_past_limit =
        std::ranges::count(report.notes, model::NoteKind::past_limit, &model::Note::kind) != 0;
    return is_past_limit ? status_failed : status_clean;
  }
  if (!report.program->was_watched ||
      std::ranges::count(report.notes, model::NoteKind::site_not_guarded, &model::Note::kind) !=
          0) {
    return status_failed;
  }
  const auto [status, signal] = report.program->exit;
  return signal != 0 ? status_of_signal(signal) : status;
}

int exit_status_of(const model::Comparison& comparison) {
  using enum model::Comparison::Outcome;
  if (comparison.outcome == undecided) {
    return status_failed;
  }
  return comparison.outcome == worse ? status_findings : status_clean;
}

}  // namespace heapvet::cli
