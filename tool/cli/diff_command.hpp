#pragma once

#include "tool/cli/arguments.hpp"

namespace heapvet::cli {

/// Returns the exit status. Throws Error.
[[nodiscard]] int diff_command(const DiffOptions& options);

}  // namespace heapvet::cli
