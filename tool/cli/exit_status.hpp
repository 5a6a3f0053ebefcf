#pragma once

#include "tool/model/comparison.hpp"
#include "tool/model/report.hpp"

namespace heapvet::cli {

inline constexpr int status_clean = 0;
inline constexpr int status_findings = 1;
inline constexpr int status_failed = 2;

/// As a shell reports a death by signal.
[[nodiscard]] constexpr int status_of_signal(int signal) {
  return 128 + signal;
}

/// With nothing found, a program that was watched passes on its own status. A device's report fails
/// if any input was of no use, whatever the others held.
[[nodiscard]] int exit_status_of(const model::Report& report);
[[nodiscard]] int exit_status_of(const model::Comparison& comparison);

}  // namespace heapvet::cli
