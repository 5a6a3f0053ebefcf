// A build during a run must never make a report name the wrong line.

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <chrono>
#include <filesystem>
#include <string>

#include "tests/run/harness/watched_run.hpp"

namespace heapvet::run_test {
namespace {

using testing::HasSubstr;
using testing::Not;

/// Runs a copy of plugins.c beside a copy of the first plugin. The second takes the place of
/// `rebuilt`.
WatchedRun watch_rebuild(const char* name, const std::string& rebuilt) {
  namespace fs = std::filesystem;
  const ScratchDirectory directory;
  const Scenario scenario{"plugins.c", name, {"mv new " + rebuilt}};
  Arguments command = scenario.command();
  fs::copy_file(command[0], directory.path_of("program"));
  fs::copy_file(built_program("first_plugin.so"), directory.path_of("plugin.so"));
  fs::copy_file(built_program("second_plugin.so"), directory.path_of("new"));
  // Copies can be made within one tick of the clock, as builds are not.
  fs::last_write_time(directory.path_of("new"),
                      fs::last_write_time(directory.path_of("new")) + std::chrono::seconds{1});
  command[0] = "./program";
  WatchedRun run = watch_command(command, {.directory = &directory});
  run.scenario = scenario;
  return run;
}

TEST(Rebuild, TheProgramKeepsItsLines) {
  for (const char* name : {"rebuilt_after_the_leak", "rebuilt_before_the_leak"}) {
    const WatchedRun run = watch_rebuild(name, "program");
    const Stack& stack = run.report.leaks.sites.at(0).stack;
    EXPECT_EQ(location_of(stack), Scenario{"first_plugin.c"}.marked("ALLOCATED"));
    EXPECT_EQ(location_of(stack.at(1)), run.scenario.marked("CALLED"));
    EXPECT_THAT(run.errors, Not(HasSubstr("changed during the run")));
  }
}

TEST(Rebuild, ALibraryIsNotNamedFromItsNewBuild) {
  for (const char* name : {"rebuilt_after_the_leak", "rebuilt_before_the_leak"}) {
    const WatchedRun run = watch_rebuild(name, "plugin.so");
    EXPECT_EQ(run.status, found_status);
    const Stack& stack = run.report.leaks.sites.at(0).stack;
    EXPECT_EQ(stack.at(0).function, "");
    EXPECT_EQ(stack.at(0).file, "");
    EXPECT_EQ(location_of(stack.at(1)), run.scenario.marked("CALLED"));
    EXPECT_THAT(run.errors, HasSubstr("/plugin.so changed during the run"));
  }
}

TEST(Rebuild, ALibraryThatIsLoadedAgainHasItsNewLines) {
  const WatchedRun run = watch_rebuild("rebuilt_and_loaded_again", "plugin.so");
  const auto& sites = run.report.leaks.sites;
  ASSERT_EQ(sites.size(), 2U);
  EXPECT_EQ(sites[0].bytes, 300U);
  EXPECT_EQ(sites[0].stack.at(0).file, "");
  EXPECT_EQ(location_of(sites[1].stack), Scenario{"second_plugin.c"}.marked("ALLOCATED"));
}

}  // namespace
}  // namespace heapvet::run_test
