#include "tool/cli/run_command.hpp"

#include "tool/cli/exit_status.hpp"
#include "tool/cli/sweep.hpp"
#include "tool/cli/watcher.hpp"

namespace heapvet::cli {

int run_command(const RunOptions& options) {
  Watcher watcher{options};
  model::Report report = options.fails_each ? sweep_failures(options, watcher)
                                            : watcher.analyze(watcher.record(options.settings));
  analysis::apply_budgets(options.budgets, report);
  if (!watcher.delivery().deliver(report)) {
    return status_failed;
  }
  if (!is_failing(report)) {
    if (report.sweep && watcher.supervisor().is_asked_to_stop()) {
      return status_failed;
    }
    watcher.supervisor().pass_on_interrupt();
  }
  return exit_status_of(report);
}

}  // namespace heapvet::cli
