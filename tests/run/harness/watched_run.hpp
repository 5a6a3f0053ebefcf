// One `heapvet run`, and what tests expect of one.
#pragma once

#include <cstdint>
#include <optional>
#include <ostream>
#include <string>
#include <vector>

#include "tests/run/harness/files.hpp"
#include "tests/run/harness/process.hpp"
#include "tests/run/harness/report.hpp"
#include "tests/run/harness/scenario.hpp"

namespace heapvet::run_test {

inline constexpr int found_status = 1;
inline constexpr int trouble_status = 2;

struct WatchOptions {
  /// Options of `heapvet run`, besides --json.
  Arguments flags = {};
  ProcessOptions process = {};
  /// By default, a new and empty one.
  const ScratchDirectory* directory = nullptr;
  std::string heapvet = HEAPVET_TOOL;
};

struct WatchedRun : Outcome {
  Report report;
  /// Empty if the command was not a scenario.
  Scenario scenario;
};

/// These throw if heapvet writes no valid JSON report. They log the text report for a failing test.
WatchedRun watch_command(const Arguments& command, const WatchOptions& options = {});
WatchedRun watch(const Scenario& scenario, const WatchOptions& options = {});

/// For each stack, the mark on the line where it must start: `no_stack` if it must be empty, and
/// left out if anything will do.
struct ExpectedFault {
  /// A regular expression.
  std::string kind;
  std::optional<std::string> allocated_by = {};
  std::optional<std::string> freed_by = {};
  std::optional<std::string> accessed_by = {};
  std::optional<std::string> detected_by = {};
};

inline constexpr const char* no_stack = "";

struct Loss {
  /// A mark in what a test expects; a location once that is resolved.
  std::string where;
  std::uint64_t bytes = 0;
  std::uint64_t blocks = 1;

  bool operator==(const Loss&) const = default;
};

std::ostream& operator<<(std::ostream& stream, const Loss& loss);

/// In the report's order.
std::vector<Loss> losses_in(const Usage& usage);

/// The report has this fault and no other. If the program printed an address, the fault has it.
void expect_one_fault(const WatchedRun& run, const ExpectedFault& expected);

/// The report has these leaks, in this order, and no others.
void expect_losses(const WatchedRun& run, std::vector<Loss> expected);

void expect_only_fault(const WatchedRun& run, const ExpectedFault& expected);
void expect_only_losses(const WatchedRun& run, const std::vector<Loss>& expected);

/// The report is complete and has no finding, and heapvet exited with the program's `status`.
void expect_nothing_found(const WatchedRun& run, int status = 0);

/// The scenario ran to its end.
void expect_finished(const WatchedRun& run);

}  // namespace heapvet::run_test
