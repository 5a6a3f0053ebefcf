#include "tool/analysis/analyze.hpp"

#include <algorithm>
#include <utility>
#include <vector>

#include "tool/analysis/coverage.hpp"
#include "tool/analysis/faults.hpp"
#include "tool/analysis/guard_advice.hpp"
#include "tool/analysis/injection.hpp"
#include "tool/analysis/profile.hpp"
#include "tool/analysis/reachable_growth.hpp"
#include "tool/analysis/sites.hpp"
#include "tool/analysis/stack_resolver.hpp"
#include "tool/analysis/summary.hpp"

namespace heapvet::analysis {

model::Report analyze(const model::Recording& recording, symbols::Symbolizer& symbolizer,
                      const Options& options) {
  model::Report report;
  StackResolver stacks{recording, symbolizer, report.frames, options.skipped_frames};
  Suppressor suppressor{options.suppressions, stacks, report.suppressed};
  std::vector<model::Mark> marks;
  report.faults = merge_faults(recording, stacks, suppressor, marks);
  report.crashes = merge_crashes(recording, stacks, suppressor);
  const bool were_leaks_sought = std::ranges::any_of(recording.processes, [](const auto& process) {
    return process.final_check && process.final_check->leaks_were_sought;
  });
  if (were_leaks_sought || !recording.leaks.empty()) {
    report.leaks = group_leaks(recording, stacks, suppressor);
  }
  report.peak = find_peak(recording, stacks);
  report.notes = find_gaps(recording);
  report.warnings = find_library_limits(recording);
  advise_on_guards(recording, report);

  for (const model::Process& process : recording.processes) {
    report.heap_events += process.heap_events;
    if (process.final_check && process.final_check->leaks_were_sought) {
      report.reachable = report.reachable.value_or(model::Usage{}) +=
          process.final_check->reachable;
    }
  }
  if (const auto& run = recording.run) {
    report.program = {run->command, run->exit, was_watched(recording, *run), run->is_snapshot};
  }
  report.growth = find_reachable_growth(recording, stacks, suppressor);
  explain_injection(recording, stacks, report);
  report.profile = build_profile(recording.profile, recording, report, stacks);
  add_marks(std::move(marks), report.profile);
  for (const std::string& path : stacks.replaced_modules()) {
    report.warnings.push_back(
        path + " changed during the run, so the code that ran has no names or lines; run it again");
  }
  report.summary = summarize(report);
  return report;
}

}  // namespace heapvet::analysis
