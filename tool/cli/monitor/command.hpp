#pragma once

#include "tool/cli/arguments.hpp"

namespace heapvet::cli {

/// `heapvet monitor`. Returns the exit status, or throws.
[[nodiscard]] int monitor_command(const MonitorOptions& options);

}  // namespace heapvet::cli
