#include "tool/cli/exit_status.hpp"

namespace heapvet::cli {

int exit_status_of(const model::Report& report) {
  if (has_findings(report)) {
    return status_findings;
  }
  if (!report.program) {
    return status_clean;
  }
  if (!report.program->was_watched) {
    return status_failed;
  }
  const auto [status, signal] = report.program->exit;
  return signal != 0 ? status_of_signal(signal) : status;
}

}  // namespace heapvet::cli
