// Allocations that fail on purpose, growth in reachable memory, and snapshots.
#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <csignal>
#include <string>

#include "tests/run/harness/watched_run.hpp"

namespace heapvet::run_test {
namespace {

using testing::AllOf;
using testing::ElementsAre;
using testing::Gt;
using testing::HasSubstr;
using testing::Lt;
using testing::Not;

WatchedRun watch_error_paths(const std::string& name, const Arguments& flags) {
  return watch({"error_paths.c", name, {"it's one word"}},
               {.flags = flags, .process = {.input = "y\n"}});
}

std::vector<std::string> outcomes_in(const Report& report) {
  std::vector<std::string> outcomes;
  outcomes.reserve(report.error_paths.size());
  for (const ErrorPath& path : report.error_paths) {
    outcomes.push_back(location_of(path.stack) + ' ' + path.kinds);
  }
  return outcomes;
}

TEST(FailAt, FailsThatAllocationAndFindsNoFaultInIt) {
  for (const auto& [number, mark, said] :
       {std::tuple{"1", "FIRST", "no first"}, {"2", "SECOND", "no second"}}) {
    const WatchedRun run = watch_error_paths("careful", {"--fail-at", number});
    expect_nothing_found(run);
    EXPECT_THAT(run.output, HasSubstr(said));
    EXPECT_EQ(location_of(run.report.injected), run.scenario.marked(mark));
    EXPECT_THAT(run.errors,
                HasSubstr(run.scenario.marked(mark) + ": injected: allocation " + number));
  }
}

TEST(FailAt, SaysWhenThereWereTooFew) {
  const WatchedRun run = watch_error_paths("careful", {"--fail-at", "3"});
  expect_nothing_found(run);
  EXPECT_THAT(run.errors, HasSubstr("failed nothing: the program made only 2 allocations"));
}

TEST(FailAt, TiesACrashToIt) {
  const WatchedRun run = watch_error_paths("careless", {"--fail-at", "7"});
  EXPECT_THAT(run.errors, HasSubstr(run.scenario.marked("CRASHED") + ": crash: "));
  EXPECT_THAT(run.errors, HasSubstr("The NULL probably comes from the failure of allocation 7 at " +
                                    run.scenario.marked("UNCHECKED")));
}

TEST(FailAt, PassesOnACrashThatLeavesTheHeapSound) {
  const WatchedRun run = watch_error_paths("interrupted", {"--fail-at", "1"});
  EXPECT_EQ(run.status, 128 + SIGSEGV);
  EXPECT_THAT(run.errors, HasSubstr("allocation 1 was made to fail; the program crashed with"));
}

TEST(FailAt, MakesNewThrowWithOrWithoutTheLibrary) {
  for (const std::string level : {"basic", "light"}) {
    for (const auto& [number, mark, said] :
         {std::tuple{"1", "CAPABLE", "no block\ndone\n"}, {"2", "NEW", "bad_alloc\ndone\n"}}) {
      const WatchedRun run =
          watch({"linked.cpp", "copes_with_failure", {}, level}, {.flags = {"--fail-at", number}});
      expect_nothing_found(run);
      EXPECT_EQ(run.output, said);
      EXPECT_EQ(location_of(run.report.injected), run.scenario.marked(mark));
    }
  }
}

TEST(FailAt, RefusesChoicesThatMakeNoSense) {
  const std::vector<std::pair<Arguments, std::string>> cases{
      {{"--fail-at", "0"}, "number, from 1, not '0'"},
      {{"--fail-at", "-1"}, "not '-1'"},
      {{"--fail-at", "1", "--fail-each"}, "excludes"},
      {{"--timeout", "1"}, "--timeout requires --fail-each"},
      {{"--fail-each", "--timeout", "nan"}, "--timeout takes seconds"},
      {{"--fail-each", "--timeout", "0.05"}, "the run with no failure outlasted --timeout"}};
  const ScratchDirectory scratch;
  for (const auto& [flags, message] : cases) {
    Arguments command{HEAPVET_TOOL, "run"};
    command.insert(command.end(), flags.begin(), flags.end());
    command.insert(command.end(), {"sleep", "60"});
    const Outcome outcome = run_process(command, scratch.path());
    EXPECT_EQ(outcome.status, trouble_status);
    EXPECT_THAT(outcome.errors, HasSubstr(message));
  }
}

TEST(FailEach, ListsWhatTheUnfailedRunDoesNotShowWithCommandsThatReproduceIt) {
  const WatchedRun run = watch_error_paths("careless", {"--fail-each", "--frames", "20"});
  const auto at = [&](const char* mark) { return run.scenario.marked(mark); };
  EXPECT_EQ(run.status, found_status);
  EXPECT_EQ(run.output, "");
  expect_losses(run, {{"ALWAYS", 5}});
  ASSERT_THAT(outcomes_in(run.report),
              ElementsAre(at("UNCHECKED") + " crash", at("RETURNED") + " leak",
                          at("DOUBLED") + " double-free"));
  EXPECT_THAT(run.errors, HasSubstr("3 broken error paths from failing 6 of 6 allocation sites"));

  const std::string& command = run.report.error_paths[1].command;
  EXPECT_THAT(command, HasSubstr(" run --fail-at 103 --frames 20 -- "));
  EXPECT_THAT(run.errors, HasSubstr(command));
  const ScratchDirectory scratch;
  const Outcome again = run_process({"sh", "-c", command}, scratch.path(), {.input = "y"});
  EXPECT_EQ(again.status, found_status);
  EXPECT_THAT(again.errors, AllOf(HasSubstr(at("RETURNED") + ": injected: "),
                                  HasSubstr(at("FORGOTTEN") + ": leak: ")));
}

TEST(FailEach, ReplaysAPipe) {
  const ScratchDirectory scratch;
  const Outcome outcome = run_process({"sh", "-c", R"(echo y | "$0" run --fail-each "$1" careless)",
                                       HEAPVET_TOOL, built_program("error_paths")},
                                      scratch.path());
  EXPECT_THAT(outcome.errors, HasSubstr("3 broken error paths from failing 6 of 6"));
}

TEST(FailEach, PassesACarefulProgram) {
  const WatchedRun run = watch_error_paths("careful", {"--fail-each"});
  expect_nothing_found(run);
  EXPECT_THAT(run.errors, HasSubstr("no broken error path from failing 2 of 2"));
}

TEST(FailEach, EndsAndListsAHang) {
  const WatchedRun run = watch_error_paths("stuck", {"--fail-each", "--timeout", "3"});
  EXPECT_EQ(run.status, found_status);
  EXPECT_THAT(outcomes_in(run.report), ElementsAre(run.scenario.marked("AWAITED") + " hang"));
}

TEST(FailEach, StopsWhenInterruptedAndKeepsWhatItHas) {
  const WatchedRun run = watch_error_paths("interrupted", {"--fail-each"});
  EXPECT_TRUE(run.report.incomplete);
  EXPECT_THAT(outcomes_in(run.report), ElementsAre(run.scenario.marked("UNCHECKED") + " crash"));
  EXPECT_THAT(run.errors, HasSubstr("3 sites had not been tried"));
}

TEST(ReachableGrowth, NamesWhatPilesUpButNotACacheOrALeak) {
  const WatchedRun run = watch({"long_running.c", "piles_up"});
  expect_only_losses(run, {{"LOST", 30000, 3000}});
  ASSERT_THAT(losses_in(run.report.growth),
              ElementsAre(Loss{run.scenario.marked("GROWING"), 300000, 3000}));
  constexpr double made_per_hour = 100 * 1000 * 3600;
  EXPECT_THAT(run.report.growth.sites.front().bytes_per_hour,
              AllOf(Gt(made_per_hour / 2), Lt(made_per_hour * 2)));
}

TEST(ReachableGrowth, IsNotAShortProgramsData) {
  const WatchedRun run = watch({"long_running.c", "builds_up_briefly"});
  expect_nothing_found(run);
  EXPECT_THAT(run.errors, Not(HasSubstr("grow")));
}

TEST(Snapshot, ReportsTheMomentAndLeavesTheProgramUndisturbed) {
  const ScratchDirectory scratch;
  WatchedRun run;
  run.scenario = {"long_running.c", "is_photographed"};
  Arguments command = run.scenario.command();
  command.insert(command.begin(), {HEAPVET_TOOL, "run", "--json", "report.json"});
  static_cast<Outcome&>(run) = run_process(command, scratch.path());
  SCOPED_TRACE(run.errors);
  expect_finished(run);
  EXPECT_THAT(run.errors, HasSubstr("heapvet: snapshot of the running program; 1 fault"));
  for (const char* name : {"first.json", "second.json", "third.json", "report.json"}) {
    SCOPED_TRACE(name);
    run.report = parse_report(read_file(scratch.path_of(name)));
    EXPECT_FALSE(run.report.incomplete);
    expect_one_fault(run, {.kind = "overflow", .allocated_by = "OVERRUN"});
    expect_losses(run, {{"LOST", 123}});
  }
}

}  // namespace
}  // namespace heapvet::run_test
