// Programs in a chip's memory: under a limit, or linked with heapvet's library.
#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <csignal>
#include <string>

#include "tests/run/harness/watched_run.hpp"

namespace heapvet::run_test {
namespace {

using testing::AllOf;
using testing::Contains;
using testing::Gt;
using testing::HasSubstr;
using testing::Le;
using testing::Not;

constexpr std::uint64_t kib = 1024;

WatchedRun watch_limited(const std::string& name, const Arguments& flags = {"--heap-size", "64K"}) {
  return watch({"limits.cpp", name}, {.flags = flags});
}

void expect_failure(const WatchedRun& run, const std::string& cause, std::size_t crashes = 0) {
  expect_one_fault(run, {.kind = "out-of-memory", .detected_by = "FAILED"});
  ASSERT_EQ(run.report.faults.size(), 1U);
  EXPECT_EQ(run.report.faults.front().cause, cause);
  EXPECT_THAT(run.errors, HasSubstr(run.scenario.marked("FAILED") + ": out-of-memory: "));
  EXPECT_EQ(run.report.crashes, crashes);
  EXPECT_FALSE(run.report.incomplete);
}

TEST(Limit, GivesMallocTheMemoryThatWasNamed) {
  const std::vector<std::pair<Arguments, std::uint64_t>> cases{
      {{"--heap-size", "64K"}, 64 * kib},
      {{"--chip", "esp32"}, 203040 + 15072 + 113840},
      {{"--chip", "esp32s3"}, (416 + 32 + 8) * kib},
      {{"--chip", "esp32c3"}, (384 + 8) * kib},
      {{"--chip", "esp32c6"}, (512 + 16) * kib},
      {{"--chip", "esp32", "--heap-size", "200K"}, 200 * kib},
      {{"--chip", "esp32s3", "--psram", "2M"}, (456 + 2048) * kib},
      {{"--heap-size", "64K", "--psram", "1M"}, (64 + 1024) * kib}};
  for (const auto& [flags, bytes] : cases) {
    SCOPED_TRACE(testing::PrintToString(flags));
    const WatchedRun run = watch({"limits.cpp", "count_room", {"1000"}}, {.flags = flags});
    // Headers, each region's records and its last few bytes are not to be had.
    EXPECT_THAT(std::stoull(run.output), AllOf(Gt(bytes - bytes / 100 - 8 * kib), Le(bytes)));
    ASSERT_EQ(run.report.faults.size(), 1U);
    EXPECT_EQ(run.report.faults.front().cause, "exhausted");
  }
}

TEST(Limit, RefusesChoicesThatDoNotFit) {
  const std::vector<std::pair<Arguments, std::string>> cases{
      {{"--chip", "esp8266"}, "esp32, esp32s3, esp32c3, esp32c6, not 'esp8266'"},
      {{"--chip", ""}, "--chip takes one of"},
      {{"--heap-size", "100"}, "--heap-size takes a size from 4K to 1G"},
      {{"--heap-size", "2G"}, "--heap-size takes a size from 4K to 1G"},
      {{"--heap-size", "lots"}, "not 'lots'"},
      {{"--chip", "esp32", "--heap-size", "1M"}, "more than the 331952 bytes that esp32 has"},
      {{"--chip", "esp32", "--psram", "8M"}, "more than the 4M that esp32 can map"},
      {{"--chip", "esp32c3", "--psram", "1M"}, "esp32c3, which cannot have any"},
      {{"--psram", "1M"}, "--psram needs --chip or --heap-size"}};
  const ScratchDirectory scratch;
  for (const auto& [flags, message] : cases) {
    Arguments command{HEAPVET_TOOL, "run"};
    command.insert(command.end(), flags.begin(), flags.end());
    command.insert(command.end(), {"echo", "ran"});
    const Outcome outcome = run_process(command, scratch.path(), {});
    EXPECT_EQ(outcome.status, trouble_status);
    EXPECT_THAT(outcome.errors, HasSubstr(message));
    EXPECT_EQ(outcome.output, "");
  }
}

TEST(Limit, ExhaustionListsWhoHoldsTheMemory) {
  const WatchedRun run = watch_limited("exhaust");
  ASSERT_NO_FATAL_FAILURE(expect_failure(run, "exhausted"));
  expect_finished(run);
  const std::vector<Loss> holders = losses_in(run.report.faults.front().holders);
  ASSERT_EQ(holders.size(), 2U);
  EXPECT_EQ(holders[0].where, run.scenario.marked("FAILED"));
  EXPECT_EQ(holders[0].bytes, 1000 * holders[0].blocks);
  EXPECT_EQ(holders[1], (Loss{run.scenario.marked("LESSER"), 10000, 1}));
  EXPECT_THAT(run.errors, HasSubstr("a request for 1000 bytes failed: the heap is exhausted"));
}

TEST(Limit, FragmentationIsReal) {
  const WatchedRun run = watch_limited("fragment");
  ASSERT_NO_FATAL_FAILURE(expect_failure(run, "fragmented"));
  expect_finished(run);
  const Fault& fault = run.report.faults.front();
  EXPECT_THAT(fault.free_bytes, AllOf(Gt(30000U), Le(64 * kib - 30000)));
  EXPECT_THAT(fault.largest_free_bytes, AllOf(Gt(999U), Le(7999U)));
  EXPECT_THAT(run.errors, HasSubstr("had " + std::to_string(fault.free_bytes) + " bytes free"));
  EXPECT_EQ(losses_in(fault.holders),
            (std::vector<Loss>{{run.scenario.marked("HELD"), 30000, 30}}));
}

TEST(Limit, FreedMemoryComesBackAtOnce) {
  expect_nothing_found(watch_limited("churn"));
}

TEST(Limit, AFailedReallocKeepsItsBlock) {
  const WatchedRun run = watch_limited("fail_to_grow");
  expect_failure(run, "exhausted");
  expect_finished(run);
}

TEST(Limit, TheHostsOwnNeedsDoNotCount) {
  expect_nothing_found(watch_limited("use_the_host", {"--heap-size", "4K"}));
  expect_nothing_found(watch_command({built_program("limits_static_cpp"), "use_the_host"},
                                     {.flags = {"--heap-size", "4K"}}));
}

TEST(Limit, ACrashOnTheNullIsPartOfTheFault) {
  const WatchedRun run = watch_limited("use_the_null");
  expect_failure(run, "exhausted");
  expect_one_fault(run, {.kind = "out-of-memory", .accessed_by = "ACCESSED"});
  EXPECT_THAT(run.errors, HasSubstr("then crashed at address 0x8"));
}

TEST(Limit, AnotherCrashIsNot) {
  expect_failure(watch_limited("crash_elsewhere"), "exhausted", 1);
}

TEST(Limit, SuppressingTheFailureLeavesTheCrash) {
  const ScratchDirectory scratch;
  write_file(scratch.path_of("rules"), "out-of-memory:use_the_null\n");
  const WatchedRun run = watch_limited(
      "use_the_null", {"--heap-size", "64K", "--suppressions", scratch.path_of("rules")});
  EXPECT_EQ(run.report.faults.size(), 0U);
  EXPECT_EQ(run.report.crashes, 1U);
  EXPECT_EQ(run.status, 128 + SIGSEGV);
}

TEST(Limit, NewThrows) {
  const WatchedRun caught = watch_limited("throw_caught");
  expect_failure(caught, "exhausted");
  EXPECT_EQ(caught.output, "caught\ndone\n");
  const WatchedRun uncaught = watch_limited("throw_uncaught");
  expect_failure(uncaught, "exhausted");
  EXPECT_THAT(uncaught.errors, HasSubstr("nothing caught the std::bad_alloc"));
}

TEST(Limit, TheUsualChecksGoOn) {
  const WatchedRun run = watch_limited("overflow_and_leak");
  expect_one_fault(run, {.kind = "overflow", .allocated_by = "ALLOCATED"});
  expect_losses(run, {{"LOST", 24}});
}

/// The parameter names a build of the library; see programs/CMakeLists.txt.
class Linked : public testing::TestWithParam<std::string> {
 protected:
  static Scenario scenario(const std::string& name) { return {"linked.cpp", name, {}, GetParam()}; }

  static void expect_fault(const std::string& name, const ExpectedFault& expected) {
    SCOPED_TRACE(name);
    const WatchedRun run = watch(scenario(name));
    expect_one_fault(run, expected);
    EXPECT_EQ(run.report.crashes, 0U);
    EXPECT_FALSE(run.report.incomplete);
  }
};

TEST_P(Linked, BehavesAsItDoesAlone) {
  const ScratchDirectory scratch;
  const Outcome alone = run_process(scenario("print_figures").command(), scratch.path(), {});
  const WatchedRun run = watch(scenario("print_figures"));
  expect_nothing_found(run);
  EXPECT_THAT(alone.output, HasSubstr("done\n"));
  EXPECT_EQ(run.output, alone.output);
  EXPECT_EQ(run.errors.find("level, which can miss") != std::string::npos,
            GetParam() != "comprehensive");
}

TEST_P(Linked, LosesBlocksOfEveryKind) {
  expect_only_losses(watch(scenario("lose_each_kind")),
                     {{"CAPS", 403}, {"MALLOC", 301}, {"NEW", 205}, {"RESIZED", 99}});
}

TEST_P(Linked, StacksHaveTheirFullDepth) {
  const WatchedRun run = watch(scenario("lose_at_depth"));
  ASSERT_EQ(run.report.leaks.sites.size(), 1U);
  EXPECT_THAT(locations_in(run.report.leaks.sites.front().stack),
              Contains(run.scenario.marked("CALLED")));
}

TEST_P(Linked, OnlyLiveBlocksKeepOthersAlive) {
  expect_nothing_found(watch(scenario("keep_a_chain")));
  expect_only_losses(watch(scenario("lose_what_a_freed_block_held")), {{"LOST", 48}});
  expect_only_losses(watch(scenario("lose_while_tracing")), {{"FIRST", 70}, {"SECOND", 50}});
}

TEST_P(Linked, AddedAndNestedRegionsAreSearched) {
  expect_only_losses(watch(scenario("lose_in_added_regions")),
                     {{"NESTED", 96}, {"ADDED", 64}, {"INSIDE", 32}});
}

TEST_P(Linked, CountsEventsAndThePeak) {
  const WatchedRun idle = watch(scenario("lose_at_depth"));
  const WatchedRun run = watch(scenario("peak_once"));
  expect_nothing_found(run);
  EXPECT_EQ(run.report.heap_events - (idle.report.heap_events - 1), 600U);
  EXPECT_EQ(run.report.peak.bytes - (idle.report.peak.bytes - 10), 50000U);
  EXPECT_THAT(losses_in(run.report.peak), Contains(Loss{run.scenario.marked("PEAK"), 30000, 1}));
}

TEST_P(Linked, ThreadsAndForksWork) {
  const WatchedRun run = watch(scenario("use_threads_and_fork"));
  EXPECT_EQ(run.report.faults.size(), 0U);
  EXPECT_FALSE(run.report.incomplete);
  EXPECT_GE(run.report.heap_events, 4U * 2000 * 4);
  expect_finished(run);
}

TEST_P(Linked, AFaultAndItsAbortAreOneFinding) {
  expect_fault("overflow", {"overflow", "ALLOCATED", no_stack, no_stack, "DETECTED"});
  expect_fault("overflow_far", {"overflow", "ALLOCATED", no_stack, no_stack, "DETECTED"});
  expect_fault("overflow_and_keep", {"overflow", "ALLOCATED", no_stack, no_stack, no_stack});
  expect_fault("free_twice", {"double-free", "ALLOCATED", "FREED", no_stack, "DETECTED"});
  expect_fault("free_the_middle", {"invalid-free", "ALLOCATED", no_stack, no_stack, "DETECTED"});
}

TEST_P(Linked, AHandledFaultIsReportedAndExcusesNoLaterAbort) {
  const WatchedRun run = watch(scenario("free_twice_and_abort_later"));
  expect_one_fault(run, {"double-free", "ALLOCATED", "FREED", no_stack, "DETECTED"});
  EXPECT_EQ(run.output, "handled\n");
  EXPECT_EQ(run.report.crashes, 1U);
}

TEST_P(Linked, WrongCapabilitiesAreExplained) {
  const WatchedRun missing = watch(scenario("ask_for_missing_memory"));
  expect_failure(missing, "wrong-capabilities");
  EXPECT_THAT(missing.errors, HasSubstr("No memory on this chip matches"));
  const WatchedRun full = watch(scenario("fill_one_kind"));
  ASSERT_NO_FATAL_FAILURE(expect_failure(full, "wrong-capabilities"));
  EXPECT_EQ(losses_in(full.report.faults.front().holders),
            (std::vector<Loss>{{full.scenario.marked("HELD"), 6000, 1}}));
}

INSTANTIATE_TEST_SUITE_P(Levels, Linked, testing::Values("basic", "light", "comprehensive"),
                         [](const auto& level) { return level.param; });

TEST(LinkedWithCanaries, DamageThatChecksFindIsReportedOnce) {
  for (const char* level : {"light", "comprehensive"}) {
    for (const char* name : {"overflow_and_check", "overflow_and_assert"}) {
      const WatchedRun run = watch({"linked.cpp", name, {}, level});
      expect_only_fault(run, {"overflow", "ALLOCATED", no_stack, no_stack, "DETECTED"});
      EXPECT_THAT(run.errors, Not(HasSubstr("Seen ")));
      EXPECT_EQ(run.report.crashes, 0U);
    }
  }
}

TEST(LinkedWithFills, StaleWritesAndUninitializedPointersAreFound) {
  expect_only_fault(watch({"linked.cpp", "write_after_free", {}, "comprehensive"}),
                    {"use-after-free", "ALLOCATED", "FREED"});
  expect_only_fault(watch({"linked.cpp", "follow_a_fill", {}, "comprehensive"}),
                    {.kind = "uninitialized-use", .accessed_by = "ACCESSED"});
}

TEST(LinkedWithItsMalloc, RunningOutIsOneFinding) {
  for (const char* name : {"run_out", "run_out_of_small_blocks"}) {
    expect_failure(watch({"linked.cpp", name, {}, "basic"}), "exhausted");
  }
}

TEST(LinkedWithItsMalloc, ALimitIsSaidNotToApply) {
  const WatchedRun run =
      watch({"linked.cpp", "peak_once", {}, "basic"}, {.flags = {"--heap-size", "8K"}});
  expect_nothing_found(run);
  EXPECT_THAT(run.errors, HasSubstr("--chip and --heap-size do not apply"));
}

}  // namespace
}  // namespace heapvet::run_test
