// `--guard` and its relatives stop at the bad access, and leave correct programs alone.

#include <gtest/gtest.h>

#include <algorithm>
#include <fstream>
#include <string>
#include <vector>

#include "tests/run/harness/watched_run.hpp"

namespace heapvet::run_test {
namespace {

Scenario guarded(const std::string& name, const Arguments& arguments = {}) {
  return {"guarded.c", name, arguments};
}

ExpectedFault stopped(const std::string& kind) {
  return {kind, "ALLOCATED", kind == "use-after-free" ? "FREED" : no_stack, "ACCESSED"};
}

void expect_says(const Outcome& run, const std::string& text) {
  EXPECT_NE(run.errors.find(text), std::string::npos) << text << " is not in\n" << run.errors;
}

TEST(Guard, StopsOneBytePastABlockOfAnySize) {
  for (const char* size : {"0", "1", "13", "24", "4096", "4097", "3000001"}) {
    const WatchedRun run = watch(guarded("read_past", {size}), {{"--guard"}});
    expect_only_fault(run, stopped("overflow"));
    expect_says(run, "stopped the read 1 byte past the end");
    expect_says(run, "heapvet: 1 fault; the program was stopped at the bad access\n");
  }
}

TEST(Guard, NamesTheUsersLine) {
  const std::vector<Arguments> cases{{"write_past", "overflow", "written to here"},
                                     {"write_freed", "use-after-free", "written to here"},
                                     {"read_after_realloc", "use-after-free", "read here"},
                                     {"in_strcpy", "overflow", "written to here"},
                                     {"in_memcpy", "overflow", "written to here"},
                                     {"in_printf", "overflow", "read here"},
                                     {"in_strlen_of_freed", "use-after-free", "read here"},
                                     {"in_read", "overflow", "written to here"},
                                     {"in_write", "overflow", "read here"},
                                     {"despite_a_handler_and_a_mask", "overflow", "written to"},
                                     {"in_a_child", "overflow", "read here"}};
  for (const Arguments& row : cases) {
    SCOPED_TRACE(row[0]);
    const WatchedRun run = watch(guarded(row[0]), {{"--guard"}});
    expect_only_fault(run, stopped(row[1]));
    expect_says(run, run.scenario.marked("ACCESSED") + ": " + row[1]);
    expect_says(run, row[2]);
    EXPECT_FALSE(run.output.ends_with("done\n"));
  }
}

TEST(Guard, BelowStopsAnUnderflow) {
  const WatchedRun run = watch(guarded("write_before"), {{"--guard-below"}});
  expect_only_fault(run, stopped("underflow"));
  expect_says(run, "stopped the write 1 byte before the start");
}

TEST(Guard, LeavesCanariesInTheSlack) {
  expect_only_fault(watch(guarded("write_before"), {{"--guard"}}),
                    {"underflow", "ALLOCATED", no_stack, no_stack});
  for (const char* flag : {"--guard-below", "--guard-aligned"}) {
    expect_only_fault(watch(guarded("write_past"), {{flag}}),
                      {"overflow", "ALLOCATED", no_stack, no_stack});
  }
}

TEST(Guard, LeavesCorrectProgramsAlone) {
  for (const char* flag : {"--guard", "--guard-below", "--guard-aligned"}) {
    const WatchedRun run = watch(guarded("keeps_its_promises"), {{flag}});
    expect_nothing_found(run);
    expect_finished(run);
  }
  expect_nothing_found(watch(guarded("churns_large_blocks"), {{"--guard"}}));
}

TEST(Guard, SuggestsFullAlignmentToAProgramThatNeedsIt) {
  const WatchedRun failed = watch(guarded("needs_full_alignment"), {{"--guard"}});
  expect_nothing_found(failed, 3);
  expect_says(failed, "add --guard-aligned");
  const WatchedRun mended =
      watch(guarded("needs_full_alignment"), {{"--guard", "--guard-aligned"}});
  expect_nothing_found(mended);
  expect_finished(mended);
}

TEST(Guard, RefusesBothSidesAtOnce) {
  const ScratchDirectory directory;
  const Outcome run =
      run_process({HEAPVET_TOOL, "run", "--guard", "--guard-below", "true"}, directory.path());
  EXPECT_EQ(run.status, trouble_status);
  expect_says(run, "--guard excludes --guard-below");
}

TEST(Guard, FollowsPointersInUnalignedBlocks) {
  expect_only_losses(watch(guarded("loses_one_of_three"), {{"--guard"}}), {{"LOST", 7}});
}

TEST(Guard, SiteGuardsOnlyItsOwnBlocks) {
  const Scenario scenario = guarded("at_one_of_two_sites");
  for (const char* mark : {"ALLOCATED", "CALLED"}) {
    expect_only_fault(watch(scenario, {{"--guard-site", "programs/" + scenario.marked(mark)}}),
                      stopped("overflow"));
  }
}

TEST(Guard, SiteThatNeverAllocatesIsNotClean) {
  const Scenario scenario = guarded("at_one_of_two_sites");
  // The second is only part of the file's name.
  for (const std::string& site :
       {scenario.marked("ACCESSED"), scenario.marked("CALLED").substr(1)}) {
    const WatchedRun run = watch(scenario, {{"--guard-site", site}});
    EXPECT_EQ(run.status, trouble_status);
    EXPECT_TRUE(run.report.incomplete);
    expect_says(run, site + " guarded nothing");
  }
  const ScratchDirectory directory;
  const Outcome run =
      run_process({HEAPVET_TOOL, "run", "--guard-site", "a.c", "true"}, directory.path());
  EXPECT_EQ(run.status, trouble_status);
  expect_says(run, "--guard-site takes FILE:LINE");
}

TEST(Guard, CountsTheBlocksThatItCannotGuard) {
  std::size_t mappings = 0;
  std::ifstream{"/proc/sys/vm/max_map_count"} >> mappings;
  const std::size_t blocks = std::min<std::size_t>(mappings / 2, 1U << 18U) + 1000;
  const WatchedRun run =
      watch(guarded("outnumbers_the_mappings", {std::to_string(blocks)}), {{"--guard"}});
  expect_finished(run);
  EXPECT_EQ(run.status, 0);
  EXPECT_TRUE(run.report.incomplete);
  expect_says(run, " blocks went unguarded");
}

TEST(Guard, SaysThatTheLibrarysBlocksAreNotGuarded) {
  const WatchedRun run = watch_command({built_program("linked", "basic")}, {{"--guard"}});
  EXPECT_TRUE(run.report.incomplete);
  expect_says(run, "heapvet's library went unguarded");
}

TEST(Guard, IsSuggestedByACommandThatWorks) {
  const std::string lead = "To stop at the access itself: ";
  const ScratchDirectory directory;
  for (const char* name : {"write_past", "write_before", "write_freed"}) {
    const WatchedRun first = watch(guarded(name, {"it's $HOME; \"*\"", ""}));
    const std::size_t found = first.errors.find(lead);
    ASSERT_NE(found, std::string::npos);
    const std::size_t start = found + lead.size();
    const std::string command = first.errors.substr(start, first.errors.find('\n', start) - start);
    EXPECT_TRUE(command.ends_with(R"( 'it'\''s $HOME; "*"' '')")) << command;
    const Outcome second = run_process({"/bin/sh", "-c", command}, directory.path());
    EXPECT_EQ(second.status, found_status);
    expect_says(second, first.scenario.marked("ACCESSED") + ": ");
    EXPECT_EQ(second.errors.find(lead), std::string::npos);
  }
}

}  // namespace
}  // namespace heapvet::run_test
