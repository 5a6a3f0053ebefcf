#pragma once

#include "tool/cli/arguments.hpp"

namespace heapvet::cli {

/// `heapvet run`. Returns the exit status, or throws Error.
[[nodiscard]] int run_command(const RunOptions& options);

}  // namespace heapvet::cli
