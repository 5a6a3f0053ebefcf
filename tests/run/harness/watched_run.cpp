#include "tests/run/harness/watched_run.hpp"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <iostream>
#include <sstream>

namespace heapvet::run_test {
namespace {

using testing::EndsWith;
using testing::HasSubstr;
using testing::MatchesRegex;

void expect_stack(const WatchedRun& run, const char* key, const Stack& stack,
                  const std::optional<std::string>& mark) {
  if (mark) {
    EXPECT_EQ(location_of(stack), mark->empty() ? "" : run.scenario.marked(*mark)) << key;
  }
}

void expect_printed_address(const WatchedRun& run, const Fault& fault) {
  std::istringstream output{run.output};
  std::string label;
  std::uint64_t address = 0;
  if (output >> label >> std::hex >> address && label == "address") {
    ASSERT_THAT(fault.address, MatchesRegex("0x[0-9a-f]+"));
    EXPECT_EQ(std::stoull(fault.address, nullptr, 16), address);
  }
}

}  // namespace

WatchedRun watch_command(const Arguments& command, const WatchOptions& options) {
  const ScratchDirectory scratch;
  const std::string report_path = scratch.path_of("report.json");
  Arguments full{options.heapvet, "run", "--json", report_path};
  full.insert(full.end(), options.flags.begin(), options.flags.end());
  full.emplace_back("--");
  full.insert(full.end(), command.begin(), command.end());

  const ScratchDirectory& directory = options.directory != nullptr ? *options.directory : scratch;
  const Outcome outcome = run_process(full, directory.path(), options.process);
  std::cout << "heapvet run " << testing::PrintToString(command) << " exited with "
            << outcome.status << " after writing:\n"
            << outcome.errors << std::flush;
  return {outcome, parse_report(read_file(report_path)), {}};
}

WatchedRun watch(const Scenario& scenario, const WatchOptions& options) {
  WatchedRun run = watch_command(scenario.command(), options);
  run.scenario = scenario;
  return run;
}

std::ostream& operator<<(std::ostream& stream, const Loss& loss) {
  return stream << loss.bytes << " bytes in " << loss.blocks << " blocks at " << loss.where;
}

std::vector<Loss> losses_in(const Usage& usage) {
  std::vector<Loss> losses;
  losses.reserve(usage.sites.size());
  for (const Site& site : usage.sites) {
    losses.push_back({location_of(site.stack), site.bytes, site.blocks});
  }
  return losses;
}

void expect_one_fault(const WatchedRun& run, const ExpectedFault& expected) {
  EXPECT_EQ(run.status, found_status);
  ASSERT_EQ(run.report.faults.size(), 1U);
  const Fault& fault = run.report.faults.front();
  EXPECT_THAT(fault.kind, MatchesRegex(expected.kind));
  EXPECT_THAT(run.errors, HasSubstr(fault.kind + ": "));
  expect_printed_address(run, fault);
  expect_stack(run, "allocated_by", fault.allocated_by, expected.allocated_by);
  expect_stack(run, "freed_by", fault.freed_by, expected.freed_by);
  expect_stack(run, "accessed_by", fault.accessed_by, expected.accessed_by);
  expect_stack(run, "detected_by", fault.detected_by, expected.detected_by);
}

void expect_losses(const WatchedRun& run, std::vector<Loss> expected) {
  std::uint64_t bytes = 0;
  std::uint64_t blocks = 0;
  for (Loss& loss : expected) {
    loss.where = run.scenario.marked(loss.where);
    bytes += loss.bytes;
    blocks += loss.blocks;
  }
  EXPECT_EQ(losses_in(run.report.leaks), expected);
  EXPECT_EQ(run.report.leaks.bytes, bytes);
  EXPECT_EQ(run.report.leaks.blocks, blocks);
  for (const Site& site : run.report.leaks.sites) {
    EXPECT_EQ(site.verdict, "lost");
  }
}

void expect_only_fault(const WatchedRun& run, const ExpectedFault& expected) {
  expect_one_fault(run, expected);
  expect_losses(run, {});
}

void expect_only_losses(const WatchedRun& run, const std::vector<Loss>& expected) {
  EXPECT_EQ(run.status, found_status);
  EXPECT_EQ(run.report.faults.size(), 0U);
  EXPECT_FALSE(run.report.incomplete);
  expect_losses(run, expected);
}

void expect_nothing_found(const WatchedRun& run, int status) {
  EXPECT_EQ(run.status, status);
  EXPECT_EQ(run.report.faults.size(), 0U);
  EXPECT_FALSE(run.report.incomplete);
  expect_losses(run, {});
}

void expect_finished(const WatchedRun& run) {
  EXPECT_THAT(run.output, EndsWith("done\n"));
}

}  // namespace heapvet::run_test
