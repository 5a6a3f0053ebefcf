// Which blocks count as lost, and the stacks that they are reported with.

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <algorithm>
#include <string>
#include <vector>

#include "tests/run/harness/watched_run.hpp"

namespace heapvet::run_test {
namespace {

using testing::Contains;
using testing::ElementsAre;
using testing::HasSubstr;

std::string parameter_as_name(const testing::TestParamInfo<std::string>& info) {
  return info.param;
}

/// The parameter is the optimization.
class Leaks : public testing::TestWithParam<std::string> {
 protected:
  static WatchedRun run_to_end(const char* source, const char* name, const Arguments& flags = {}) {
    WatchedRun run = watch({source, name, {}, GetParam()}, {.flags = flags});
    expect_finished(run);
    return run;
  }
};
INSTANTIATE_TEST_SUITE_P(, Leaks, testing::Values("O0", "O2"), parameter_as_name);

TEST_P(Leaks, OneBlock) {
  expect_only_losses(run_to_end("leaks.c", "one_block"), {{"ALLOCATED", 100}});
}

TEST_P(Leaks, EmptyBlock) {
  expect_only_losses(run_to_end("leaks.c", "empty_block"), {{"ALLOCATED", 0}});
}

TEST_P(Leaks, LargeBlock) {
  expect_only_losses(run_to_end("leaks.c", "large_block"), {{"ALLOCATED", 3 << 20}});
}

TEST_P(Leaks, AllButTheLastOfAnOverwrittenPointer) {
  expect_only_losses(run_to_end("leaks.c", "overwritten_pointer"), {{"ALLOCATED", 25 * 36, 25}});
}

TEST_P(Leaks, BlocksThatOnlyALostBlockPointsTo) {
  expect_only_losses(run_to_end("leaks.c", "indirect"), {{"TAIL", 3 * 40, 3}, {"HEAD", 40}});
}

TEST_P(Leaks, Cycle) {
  expect_only_losses(run_to_end("leaks.c", "cycle"), {{"SECOND", 80}, {"FIRST", 40}});
}

TEST_P(Leaks, BlockThatOnlyAFreedBlockPointedTo) {
  expect_only_losses(run_to_end("leaks.c", "pointed_to_only_by_a_freed_block"),
                     {{"ALLOCATED", 40}});
}

TEST_P(Leaks, AreGroupedBySiteLargestFirst) {
  expect_only_losses(run_to_end("leaks.c", "three_sites"),
                     {{"LARGEST", 300, 3}, {"MIDDLE", 200}, {"SMALLEST", 80, 10}});
}

TEST_P(Leaks, BelongToTheLastRealloc) {
  expect_only_losses(run_to_end("leaks.c", "grown_by_realloc"), {{"ALLOCATED", 500}});
}

TEST_P(Leaks, ThroughTheCLibraryStartAtTheCaller) {
  expect_only_losses(run_to_end("leaks.c", "through_the_c_library"),
                     {{"ASPRINTF", 20}, {"STRDUP", 14}, {"STRNDUP", 5}});
}

TEST_P(Leaks, InAFinishedThread) {
  expect_only_losses(run_to_end("leaks.c", "in_a_finished_thread"), {{"ALLOCATED", 72}});
}

TEST_P(Leaks, InAnExitHandler) {
  expect_only_losses(run_to_end("leaks.c", "in_an_exit_handler"), {{"ALLOCATED", 56}});
}

TEST_P(Leaks, ALostBlockIsStillCheckedForDamage) {
  const WatchedRun run = run_to_end("leaks.c", "with_an_overflow");
  expect_one_fault(run, {.kind = "overflow", .allocated_by = "ALLOCATED"});
  expect_losses(run, {{"ALLOCATED", 30}});
}

TEST_P(Leaks, ThroughNew) {
  expect_only_losses(run_to_end("cpp_leaks.cpp", "through_new"),
                     {{"ARRAY", 3 * 48}, {"OBJECT", 48}});
}

TEST_P(Leaks, HaveDemangledNames) {
  const WatchedRun run = run_to_end("cpp_leaks.cpp", "in_a_template");
  expect_only_losses(run, {{"IN_TEMPLATE", 48}});
  EXPECT_THAT(run.report.leaks.sites.at(0).stack.at(0).function,
              HasSubstr("radio::Pool<radio::Frame>::make"));
}

TEST_P(Leaks, ThroughMakeUnique) {
  expect_only_losses(run_to_end("cpp_leaks.cpp", "through_make_unique"), {{"ALLOCATED", 48}});
}

TEST_P(Leaks, ThroughAVector) {
  expect_only_losses(run_to_end("cpp_leaks.cpp", "through_a_vector"),
                     {{"CONTENTS", 100 * sizeof(int)}, {"OWNER", sizeof(std::vector<int>)}});
}

TEST_P(Leaks, ThroughAString) {
  expect_only_losses(run_to_end("cpp_leaks.cpp", "through_a_string"),
                     {{"CONTENTS", 100}, {"OWNER", sizeof(std::string)}});
}

TEST_P(Leaks, ThroughAMap) {
  // A map is six words. A node is four words of links, the key and the value.
  constexpr std::size_t word = sizeof(void*);
  expect_only_losses(run_to_end("cpp_leaks.cpp", "through_a_map"),
                     {{"CONTENTS", 5 * (5 * word + 48), 5}, {"OWNER", 6 * word}});
}

TEST_P(Leaks, ThroughASharedPointerCycle) {
  // The control block's table pointer and two counts, then the object: one shared pointer.
  expect_only_losses(run_to_end("cpp_leaks.cpp", "through_a_shared_pointer_cycle"),
                     {{"ALLOCATED", 3 * sizeof(void*) + 2 * sizeof(int)}});
}

class Stacks : public Leaks {
 protected:
  static void expect_start(const WatchedRun& run, std::size_t site,
                           std::vector<std::string> marks) {
    for (std::string& mark : marks) {
      mark = run.scenario.marked(mark);
    }
    std::vector<std::string> locations = locations_in(run.report.leaks.sites.at(site).stack);
    locations.resize(std::min(locations.size(), marks.size()));
    EXPECT_EQ(locations, marks);
  }

  /// The stack of the only leak passes through the C library and comes out at the marked call.
  static void expect_way_back_through_library(const char* name) {
    const WatchedRun run = run_to_end("stacks.c", name);
    expect_only_losses(run, {{"ALLOCATED", 64}});
    EXPECT_THAT(locations_in(run.report.leaks.sites.at(0).stack),
                Contains(run.scenario.marked("CALLED")));
  }

  static std::vector<std::string> recursion(std::size_t frames) {
    std::vector<std::string> marks(frames, "RECURSED");
    marks.front() = "ALLOCATED";
    return marks;
  }
};
INSTANTIATE_TEST_SUITE_P(, Stacks, testing::Values("O0", "O2"), parameter_as_name);

TEST_P(Stacks, ExpandInlinedCalls) {
  const WatchedRun run = run_to_end("stacks.c", "inlined_calls");
  expect_start(run, 0, {"ALLOCATED", "INLINED", "CALLED"});
  const Stack& stack = run.report.leaks.sites.at(0).stack;
  const std::vector functions{stack.at(0).function, stack.at(1).function, stack.at(2).function,
                              stack.at(3).function};
  EXPECT_THAT(functions, ElementsAre("make_buffer", "make_packet", "inlined_calls", "main"));
}

TEST_P(Stacks, HaveSixteenFramesByDefault) {
  const WatchedRun run = run_to_end("stacks.c", "forty_calls_deep");
  expect_start(run, 0, recursion(16));
  EXPECT_EQ(run.report.leaks.sites.at(0).stack.size(), 16U);
}

TEST_P(Stacks, CanBeMadeShorter) {
  const WatchedRun run = run_to_end("stacks.c", "forty_calls_deep", {"--frames", "1"});
  expect_start(run, 0, recursion(1));
  EXPECT_EQ(run.report.leaks.sites.at(0).stack.size(), 1U);
}

TEST_P(Stacks, CanBeMadeLonger) {
  std::vector<std::string> marks = recursion(41);
  marks.emplace_back("CALLED");
  expect_start(run_to_end("stacks.c", "forty_calls_deep", {"--frames", "64"}), 0, marks);
}

TEST_P(Stacks, PassThroughFramesOfVariableSize) {
  const WatchedRun run = run_to_end("stacks.c", "frames_of_variable_size");
  expect_only_losses(run, {{"ALLOCATED", 3 * 64, 3}});
  expect_start(run, 0, {"ALLOCATED", "ALLOCA", "ARRAY", "CALLED"});
}

TEST_P(Stacks, TellTheCallersOfOneHelperApart) {
  const WatchedRun run = run_to_end("stacks.c", "two_callers_of_one_helper");
  expect_only_losses(run, {{"ALLOCATED", 400, 4}, {"ALLOCATED", 40, 4}});
  expect_start(run, 0, {"ALLOCATED", "FIRST"});
  expect_start(run, 1, {"ALLOCATED", "SECOND"});
}

TEST_P(Stacks, LeadOutOfASignalHandler) {
  expect_way_back_through_library("in_a_signal_handler");
}

TEST_P(Stacks, LeadOffAnAlternateSignalStack) {
  expect_way_back_through_library("on_an_alternate_signal_stack");
}

TEST_P(Stacks, LeadOutOfAQsortCallback) {
  expect_way_back_through_library("in_a_qsort_callback");
}

/// The parameter is the scenario.
class Reachable : public testing::TestWithParam<std::string> {};

TEST_P(Reachable, IsNotALeak) {
  const WatchedRun run = watch({"reachable.c", GetParam()});
  expect_finished(run);
  expect_nothing_found(run);
}

INSTANTIATE_TEST_SUITE_P(
    , Reachable,
    testing::Values("from_a_global", "by_an_interior_pointer", "empty_block", "from_a_large_block",
                    "through_a_long_list", "from_an_anonymous_mapping",
                    "beside_a_mapping_that_cannot_be_read", "from_the_stack_at_exit",
                    "from_thread_local_storage", "from_pthread_keys",
                    "from_the_storage_of_another_thread", "from_the_stack_of_a_blocked_thread",
                    "from_a_register_of_a_running_thread", "from_threads_that_block_all_signals",
                    "from_the_main_stack_when_another_thread_exits"),
    parameter_as_name);

}  // namespace
}  // namespace heapvet::run_test
