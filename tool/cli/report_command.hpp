#pragma once

#include "tool/cli/arguments.hpp"

namespace heapvet::cli {

/// `heapvet report`. Returns the exit status, or throws.
[[nodiscard]] int report_command(const ReportOptions& options);

}  // namespace heapvet::cli
