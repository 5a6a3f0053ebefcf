// A watched program must behave as it does alone, and stay watched whatever it does.

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <csignal>
#include <string>
#include <tuple>
#include <vector>

#include "tests/run/harness/watched_run.hpp"

namespace heapvet::run_test {
namespace {

using testing::HasSubstr;

constexpr int status_for(int signal) {
  return 128 + signal;
}

/// The source file and the scenario.
using Scenarios = std::tuple<std::string, std::string>;

auto scenarios_in(const std::string& source, const std::vector<std::string>& scenarios) {
  return testing::Combine(testing::Values(source), testing::ValuesIn(scenarios));
}

std::string name_of_scenario(const testing::TestParamInfo<Scenarios>& info) {
  return std::get<1>(info.param);
}

class CorrectProgram : public testing::TestWithParam<Scenarios> {};

// The plain run shows that the scenario asks no more than the C and C++ libraries give.
TEST_P(CorrectProgram, RunsAsItDoesAloneWithNoFinding) {
  const auto& [source, name] = GetParam();
  const Scenario scenario{source, name};
  const Outcome alone = run_process(scenario.command(), ScratchDirectory{}.path());
  ASSERT_EQ(alone.status, 0) << alone.errors;

  const WatchedRun run = watch(scenario);
  expect_finished(run);
  expect_nothing_found(run);
  EXPECT_EQ(run.output, alone.output);
}

TEST(ReusedBlocks, AreFilledAndSizedAsNewOnesAre) {
  const WatchedRun run = watch({"malloc_family.c", "reused_blocks_are_filled"});
  expect_finished(run);
  expect_nothing_found(run);
}

INSTANTIATE_TEST_SUITE_P(
    Malloc, CorrectProgram,
    scenarios_in("malloc_family.c",
                 {"malloc_of_every_size", "null_and_empty_blocks", "impossible_sizes",
                  "calloc_zeroes", "realloc_keeps_contents", "realloc_to_nothing_frees",
                  "failed_realloc_keeps_the_block", "reallocarray_multiplies", "every_alignment",
                  "odd_alignments", "realloc_of_an_aligned_block", "whole_pages",
                  "free_preserves_errno", "tuning_calls"}),
    name_of_scenario);
INSTANTIATE_TEST_SUITE_P(New, CorrectProgram,
                         scenarios_in("operators.cpp",
                                      {"every_matching_pair", "failure",
                                       "new_handler_is_called_until_it_gives_up",
                                       "new_handler_throws", "objects_and_exceptions"}),
                         name_of_scenario);
INSTANTIATE_TEST_SUITE_P(OwnNew, CorrectProgram,
                         scenarios_in("own_operator_new.cpp",
                                      {"every_form_reaches_the_replacement"}),
                         name_of_scenario);
INSTANTIATE_TEST_SUITE_P(Threads, CorrectProgram,
                         scenarios_in("threads.c",
                                      {"free_each_others_blocks", "come_and_go",
                                       "still_allocating_at_exit", "allocating_during_fork"}),
                         name_of_scenario);
INSTANTIATE_TEST_SUITE_P(Processes, CorrectProgram,
                         scenarios_in("processes.c",
                                      {"nothing", "both_sides_of_a_fork_free_a_block"}),
                         name_of_scenario);
INSTANTIATE_TEST_SUITE_P(Growth, CorrectProgram,
                         scenarios_in("growth.c",
                                      {"huge_untouched_blocks", "freed_memory_is_reused",
                                       "under_a_limit_on_address_space", "mallinfo_follows_use"}),
                         name_of_scenario);
INSTANTIATE_TEST_SUITE_P(Signals, CorrectProgram,
                         scenarios_in("signals.c",
                                      {"crash_handler_recovers", "every_signal_is_the_programs_own",
                                       "ignored_signals_stay_ignored"}),
                         name_of_scenario);

TEST(Malloc, EveryFunctionIsWatched) {
  expect_only_losses(watch({"malloc_family.c", "leak_from_each_function"}),
                     {{"MALLOC", 800},
                      {"CALLOC", 700},
                      {"REALLOC", 600},
                      {"REALLOCARRAY", 500},
                      {"MEMALIGN", 400},
                      {"ALIGNED_ALLOC", 320},
                      {"VALLOC", 200},
                      {"POSIX_MEMALIGN", 100}});
}

TEST(New, EveryOperatorIsWatched) {
  expect_only_losses(watch({"operators.cpp", "leak_from_each_operator"}),
                     {{"OBJECT", 80},
                      {"ARRAY", 70},
                      {"NOTHROW_OBJECT", 60},
                      {"NOTHROW_ARRAY", 50},
                      {"ALIGNED_OBJECT", 40},
                      {"ALIGNED_ARRAY", 30},
                      {"ALIGNED_NOTHROW_OBJECT", 20},
                      {"ALIGNED_NOTHROW_ARRAY", 10}});
}

TEST(New, AReplacementIsLeftOutOfTheStack) {
  expect_only_losses(watch({"own_operator_new.cpp", "leak"}), {{"ALLOCATED", 44}});
}

TEST(Growth, ALeakIsFoundAmongHundredsOfMegabytes) {
  const WatchedRun run = watch({"growth.c", "to_hundreds_of_megabytes"});
  expect_finished(run);
  expect_only_losses(run, {{"ALLOCATED", 4000}});
}

TEST(Threads, LeaksOfOneSiteAddUp) {
  expect_only_losses(watch({"threads.c", "leak_together"}), {{"ALLOCATED", 4000 * 16, 4000}});
}

TEST(Threads, AFaultNamesTheAllocatingThread) {
  const WatchedRun run = watch({"threads.c", "overflow_in_a_named_thread"});
  expect_only_fault(run,
                    {.kind = "overflow", .allocated_by = "ALLOCATED", .detected_by = "DETECTED"});
  EXPECT_THAT(run.errors, HasSubstr("\"mqtt-rx\""));
}

TEST(Threads, TheMainThreadMayEndFirst) {
  const WatchedRun run = watch({"threads.c", "leak_after_the_main_thread_ends"});
  expect_finished(run);
  expect_only_losses(run, {{"ALLOCATED", 88}});
}

class OneLostBlock : public testing::TestWithParam<Scenarios> {};

TEST_P(OneLostBlock, IsReportedOnce) {
  const auto& [source, name] = GetParam();
  const WatchedRun run = watch({source, name});
  expect_finished(run);
  expect_only_losses(run, {{"LOST", 77}});
}

INSTANTIATE_TEST_SUITE_P(
    Processes, OneLostBlock,
    scenarios_in("processes.c",
                 {"leak_in_a_forked_child", "leak_before_fork", "leak_before_immediate_exit",
                  "start_by_exec", "start_by_exec_with_no_environment",
                  "start_by_exec_after_clearenv", "start_by_fexecve", "start_by_vfork",
                  "start_by_posix_spawn", "start_by_system", "start_after_closing_descriptors",
                  "leak_after_a_vfork_child_exits", "leak_after_a_failed_exec",
                  "leak_after_closing_descriptors"}),
    name_of_scenario);

TEST(Processes, AChildKnowsWhoAllocatedAnInheritedBlock) {
  expect_only_fault(watch({"processes.c", "child_overflows_an_inherited_block"}),
                    {.kind = "overflow", .allocated_by = "ALLOCATED", .detected_by = "DETECTED"});
}

TEST(Processes, TheHeapIsCheckedBeforeExec) {
  const WatchedRun run = watch({"processes.c", "overflow_before_exec"});
  expect_finished(run);
  expect_only_fault(run,
                    {.kind = "overflow", .allocated_by = "ALLOCATED", .detected_by = no_stack});
}

TEST(Processes, DescriptorNumbersAreAsUsual) {
  EXPECT_THAT(watch({"processes.c", "print_first_free_descriptor"}).output,
              testing::EndsWith("\n3\n"));
}

WatchedRun watch_plugins(const char* name) {
  WatchedRun run = watch(
      {"plugins.c", name, {built_program("first_plugin.so"), built_program("second_plugin.so")}});
  expect_finished(run);
  return run;
}

Loss lost_by(const char* plugin_source, const char* mark, std::uint64_t bytes) {
  return {Scenario{plugin_source}.marked(mark), bytes};
}

void expect_plugin_losses(const char* name, const std::vector<Loss>& expected) {
  const WatchedRun run = watch_plugins(name);
  EXPECT_EQ(run.status, found_status);
  EXPECT_EQ(run.report.faults.size(), 0U);
  EXPECT_EQ(losses_in(run.report.leaks), expected);
  for (const Site& site : run.report.leaks.sites) {
    EXPECT_EQ(location_of(site.stack.at(1)), run.scenario.marked("CALLED"));
  }
}

TEST(Plugins, ALeakHasItsLine) {
  expect_plugin_losses("leak_from_a_loaded_plugin", {lost_by("first_plugin.c", "ALLOCATED", 300)});
}

TEST(Plugins, ALeakKeepsItsLineAfterUnloading) {
  expect_plugin_losses("leak_from_an_unloaded_plugin",
                       {lost_by("first_plugin.c", "ALLOCATED", 300)});
}

TEST(Plugins, ALeakKeepsItsLineWhenAnotherPluginTakesThePlace) {
  expect_plugin_losses(
      "leak_from_each_plugin_in_turn",
      {lost_by("first_plugin.c", "ALLOCATED", 300), lost_by("second_plugin.c", "ALLOCATED", 200)});
}

TEST(Plugins, ARelativePathSurvivesAChangeOfDirectory) {
  expect_plugin_losses("leak_from_a_plugin_with_a_relative_path",
                       {lost_by("first_plugin.c", "ALLOCATED", 300)});
}

TEST(Plugins, TheirGlobalsAndThreadLocalsKeepBlocksReachable) {
  expect_nothing_found(watch_plugins("plugin_holds_blocks"));
}

TEST(Plugins, UnloadingLosesWhatTheirGlobalsHeld) {
  EXPECT_EQ(losses_in(watch_plugins("unloading_loses_what_the_plugin_held").report.leaks),
            std::vector{lost_by("first_plugin.c", "STATE", 50)});
}

/// With no finding the status is the program's. A leak is reported in spite of the signal.
WatchedRun expect_report_after_signal(const char* name, int signal,
                                      const ProcessOptions& process = {}) {
  expect_only_losses(watch({"signals.c", name, {"leak"}}, {.process = process}), {{"LOST", 77}});
  WatchedRun run = watch({"signals.c", name}, {.process = process});
  expect_nothing_found(run, status_for(signal));
  return run;
}

TEST(Signals, ACrashOnNullIsShownButIsNoHeapFault) {
  const WatchedRun run = expect_report_after_signal("null_pointer", SIGSEGV);
  EXPECT_THAT(run.errors, HasSubstr("SIGSEGV"));
  EXPECT_THAT(run.errors, HasSubstr(run.scenario.marked("CRASHED")));
}

TEST(Signals, Abort) {
  EXPECT_THAT(expect_report_after_signal("call_abort", SIGABRT).errors, HasSubstr("SIGABRT"));
}

TEST(Signals, StackOverflow) {
  expect_report_after_signal("stack_overflow", SIGSEGV);
}

TEST(Signals, StackOverflowInAThreadThatNeverAllocated) {
  expect_report_after_signal("stack_overflow_in_a_thread", SIGSEGV);
}

TEST(Signals, InterruptSentToHeapvet) {
  expect_report_after_signal("wait_to_be_interrupted", SIGINT, {.signal = SIGINT});
}

TEST(Signals, TerminationSentToHeapvet) {
  expect_report_after_signal("wait_to_be_interrupted", SIGTERM, {.signal = SIGTERM});
}

TEST(Signals, InterruptSentToTheWholeGroup) {
  expect_report_after_signal("wait_to_be_interrupted", SIGINT,
                             {.signal = SIGINT, .signal_whole_group = true});
}

TEST(Signals, InterruptInsideTheAllocator) {
  expect_report_after_signal("allocate_until_interrupted", SIGINT, {.signal = SIGINT});
}

TEST(Signals, ACrashHandlerThatRaisesAgain) {
  EXPECT_EQ(expect_report_after_signal("crash_handler_raises_again", SIGSEGV).output, "handled\n");
}

TEST(Signals, AHandlerDecidesTheStatus) {
  expect_nothing_found(watch({"signals.c", "handle_termination"}, {.process = {.signal = SIGTERM}}),
                       7);
}

TEST(Signals, TheHeapIsCheckedAfterACrash) {
  expect_only_fault(watch({"signals.c", "crash_after_an_overflow"}),
                    {.kind = "overflow", .allocated_by = "ALLOCATED"});
}

TEST(Signals, AKilledProgramGetsAnIncompleteReport) {
  const WatchedRun run = watch({"signals.c", "killed"});
  EXPECT_TRUE(run.report.incomplete);
  EXPECT_EQ(run.status, status_for(SIGKILL));
  EXPECT_THAT(run.errors, HasSubstr("SIGKILL"));
}

TEST(Signals, AFaultFoundBeforeAKillIsKept) {
  const WatchedRun run = watch({"signals.c", "killed_after_a_fault"});
  EXPECT_TRUE(run.report.incomplete);
  expect_only_fault(run,
                    {.kind = "overflow", .allocated_by = "ALLOCATED", .detected_by = "DETECTED"});
}

}  // namespace
}  // namespace heapvet::run_test
