#pragma once

#include "tool/cli/arguments.hpp"
#include "tool/cli/watcher.hpp"
#include "tool/model/report.hpp"

namespace heapvet::cli {

/// `--fail-each`: the report of a run with no failure, with what one run for each of its allocation
/// sites showed. Throws Error if that first run does not end.
[[nodiscard]] model::Report sweep_failures(const RunOptions& options, Watcher& watcher);

}  // namespace heapvet::cli
