// The command as users meet it: streams, exit status, the text report, refusals and installation.

#include <gmock/gmock.h>
#include <gtest/gtest.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <cstdio>
#include <string>
#include <vector>

#include "tests/run/harness/watched_run.hpp"

namespace heapvet::run_test {
namespace {

using testing::AllOf;
using testing::ContainsRegex;
using testing::HasSubstr;
using testing::Not;
using testing::StartsWith;

const Scenario one_byte_overflow{"overflow.c", "by_one_byte"};
const ExpectedFault overflow_at_free{
    .kind = "overflow", .allocated_by = "ALLOCATED", .detected_by = "DETECTED"};
const auto all_clear = HasSubstr("no faults and no leaks");

TEST(Streams, BelongToTheProgramAndSoDoesTheStatus) {
  const std::string input = std::string(200000, 'a') + '\0' + "\xff no newline";
  const WatchedRun run =
      watch({"processes.c", "copy_input_and_exit", {"42"}}, {.process = {.input = input}});
  expect_nothing_found(run, 42);
  EXPECT_TRUE(run.output == input);
  EXPECT_THAT(run.errors, AllOf(StartsWith("the program's own complaint\n"), all_clear));
}

TEST(Streams, ArgumentsAreNotInterpreted) {
  const WatchedRun run =
      watch({"processes.c", "print_arguments", {"--json", "--", "", "a b", "--help", "[x,y]"}});
  EXPECT_EQ(run.output, "--json\n--\n\na b\n--help\n[x,y]\ndone\n");
}

TEST(Streams, AFindingOutranksTheProgramsStatus) {
  const Arguments leak = Scenario{"leaks.c", "one_block"}.command();
  const WatchedRun run = watch_command({"sh", "-c", R"("$0" "$1"; exit 42)", leak[0], leak[1]});
  EXPECT_EQ(run.status, found_status);
  EXPECT_THAT(run.errors, Not(all_clear));
}

TEST(TextReport, GivesTheAnswerFirstAndQuotesTheLine) {
  const WatchedRun run = watch(one_byte_overflow);
  const std::string first_line = run.errors.substr(run.errors.find_first_not_of('\n'));
  EXPECT_THAT(first_line.substr(0, first_line.find('\n')),
              AllOf(HasSubstr(run.scenario.marked("ALLOCATED") + ": overflow: "),
                    HasSubstr("13-byte block"), HasSubstr("1 byte past its end")));
  EXPECT_THAT(run.errors, HasSubstr("char* copy = malloc(strlen(topic));"));
  EXPECT_THAT(run.errors, HasSubstr("terminator"));
  EXPECT_THAT(run.errors, HasSubstr(run.scenario.marked("DETECTED")));
}

TEST(TextReport, HasColourOnlyOnATerminalThatWantsIt) {
  const auto text = [](const ProcessOptions& process) {
    return watch(one_byte_overflow, {.process = process}).errors;
  };
  const auto coloured = HasSubstr("\x1b[");
  const auto plain = AllOf(HasSubstr("overflow"), Not(coloured));
  EXPECT_THAT(text({}), plain);
  EXPECT_THAT(text({.errors_to_terminal = true}), coloured);
  EXPECT_THAT(text({.environment = {"NO_COLOR=1"}, .errors_to_terminal = true}), plain);
  EXPECT_THAT(text({.environment = {"NO_COLOR="}, .errors_to_terminal = true}), coloured);
}

TEST(JsonReport, CountsAllocationsPlusFrees) {
  const Report few = watch({"malloc_family.c", "counted_pairs", {"1"}}).report;
  const Report many = watch({"malloc_family.c", "counted_pairs", {"1001"}}).report;
  EXPECT_EQ(many.format, 1);
  EXPECT_EQ(many.heap_events - few.heap_events, 2000U);
}

TEST(Peak, IsShownWithTheSitesThatHeldIt) {
  const WatchedRun run = watch({"growth.c", "peak"});
  expect_nothing_found(run);
  const Loss burst{run.scenario.marked("BURST"), 500000, 50};
  const Loss held{run.scenario.marked("HELD"), 200000};
  EXPECT_EQ(run.report.peak.bytes, burst.bytes + held.bytes);
  EXPECT_EQ(losses_in(run.report.peak), (std::vector{burst, held}));
  EXPECT_THAT(run.errors, AllOf(HasSubstr(burst.where), HasSubstr(held.where)));
  EXPECT_THAT(run.errors, Not(HasSubstr(run.scenario.marked("BEFORE"))));
  EXPECT_THAT(run.errors, Not(HasSubstr(run.scenario.marked("AFTER"))));
}

TEST(Symbols, AStrippedProgramGivesModuleAndOffset) {
  const WatchedRun run = watch_command({built_program("stripped"), "one_block"});
  EXPECT_EQ(run.status, found_status);
  EXPECT_EQ(run.report.leaks.bytes, 100U);
  const Frame& frame = run.report.leaks.sites.at(0).stack.at(0);
  EXPECT_THAT(frame.pc, StartsWith("0x"));
  EXPECT_EQ(frame.function, "");
  EXPECT_EQ(frame.file, "");
  EXPECT_THAT(run.errors, ContainsRegex("stripped\\+0x[0-9a-f]{1,5}([^0-9a-f]|$)"));
}

TEST(Symbols, AProgramAtAFixedAddressHasLines) {
  WatchedRun run = watch_command({built_program("fixed_address"), "one_block"});
  run.scenario = {"leaks.c", "one_block"};
  expect_only_losses(run, {{"ALLOCATED", 100}});
}

TEST(Example, HasItsTwoBugsNamed) {
  const std::string source = HEAPVET_SOURCE_DIR "/examples/mqtt_inbox.c";
  const WatchedRun run = watch_command({HEAPVET_EXAMPLE});
  EXPECT_EQ(run.status, found_status);
  EXPECT_THAT(run.output, StartsWith("hall/setpoint = 21.5\n"));

  const Loss dropped_messages{location_of_text(source, "calloc("), 3 * (sizeof(char*) + 32), 3};
  EXPECT_EQ(losses_in(run.report.leaks), std::vector{dropped_messages});
  ASSERT_EQ(run.report.faults.size(), 1U);
  const Fault& fault = run.report.faults.front();
  EXPECT_EQ(fault.kind, "overflow");
  EXPECT_EQ(location_of(fault.allocated_by), location_of_text(source, "malloc("));
  EXPECT_EQ(location_of(fault.detected_by), location_of_text(source, "free(message->topic)"));
}

class Refusal : public testing::Test {
 protected:
  /// Expects one line that matches `reason`, and returns what the program printed, if it ran.
  std::string expect_refusal(Arguments arguments, const std::string& reason) {
    arguments.insert(arguments.begin(), {HEAPVET_TOOL, "run"});
    const Outcome outcome = run_process(arguments, directory_.path());
    EXPECT_EQ(outcome.status, trouble_status);
    EXPECT_EQ(std::count(outcome.errors.begin(), outcome.errors.end(), '\n'), 1) << outcome.errors;
    EXPECT_THAT(outcome.errors,
                AllOf(StartsWith("heapvet: "), ContainsRegex(reason), Not(all_clear)));
    return outcome.output;
  }

  void write_program(const char* name, const std::string& contents, mode_t mode) {
    write_file(directory_.path_of(name), contents);
    ASSERT_EQ(chmod(directory_.path_of(name).c_str(), mode), 0);
  }

 private:
  ScratchDirectory directory_;
};

TEST_F(Refusal, MissingProgram) {
  expect_refusal({"--", "./absent"}, "absent");
  expect_refusal({"--", "absent-from-the-path"}, "absent-from-the-path");
}

TEST_F(Refusal, ProgramThatMayNotBeExecuted) {
  write_program("data", read_file(built_program("leaks")), 0644);
  expect_refusal({"--", "./data"}, "data");
}

TEST_F(Refusal, StaticProgram) {
  for (const char* name : {"static", "static_pie"}) {
    write_program("program", read_file(built_program(name)), 0755);
    EXPECT_EQ(expect_refusal({"--", "./program"}, "static"), "");
  }
}

TEST_F(Refusal, StaticProgramBehindAnotherProgram) {
  write_program("hidden", read_file(built_program("static")), 0755);
  expect_refusal({"--", "env", "./hidden"}, "hidden");
}

#ifdef __x86_64__
TEST_F(Refusal, ThirtyTwoBitProgram) {
  write_program("program", read_file(built_program("32_bit")), 0755);
  EXPECT_EQ(expect_refusal({"--", "./program"}, "32-bit"), "");
}
#endif

TEST_F(Refusal, ProgramForAnotherProcessor) {
  constexpr std::size_t machine_offset = 18;
  constexpr char xtensa = 94;
  std::string contents = read_file(built_program("leaks"));
  contents.at(machine_offset) = xtensa;
  write_program("firmware", contents, 0755);
  expect_refusal({"--", "./firmware"}, "firmware");
}

TEST_F(Refusal, ProgramWithItsOwnMalloc) {
  expect_refusal({"--", built_program("own_malloc")}, "own (malloc|allocator)");
}

TEST_F(Refusal, UnwritableReportPathBeforeTheProgramRuns) {
  EXPECT_EQ(
      expect_refusal({"--json", "absent/report.json", "--", built_program("leaks"), "one_block"},
                     "absent/report.json"),
      "");
}

TEST(Installation, WorksAfterMovingToAPathWithASpace) {
  const ScratchDirectory directory;
  const std::string prefix = directory.path_of("prefix");
  const std::string moved = directory.path_of("my tools");
  const Outcome install = run_process(
      {HEAPVET_CMAKE, "--install", HEAPVET_BUILD_DIR, "--prefix", prefix}, directory.path());
  ASSERT_EQ(install.status, 0) << install.errors;
  ASSERT_EQ(std::rename(prefix.c_str(), moved.c_str()), 0);
  const std::string link = directory.path_of("link");
  ASSERT_EQ(symlink((moved + "/bin/heapvet").c_str(), link.c_str()), 0);

  for (const std::string& heapvet : {moved + "/bin/heapvet", link}) {
    expect_only_fault(watch(one_byte_overflow, {.heapvet = heapvet}), overflow_at_free);
    expect_only_losses(
        watch({"processes.c", "start_after_closing_descriptors"}, {.heapvet = heapvet}),
        {{"LOST", 77}});
    EXPECT_THAT(watch_command({"cat", "/proc/self/maps"}, {.heapvet = heapvet}).output,
                Not(HasSubstr(HEAPVET_BUILD_DIR "/lib/")));
  }
}

}  // namespace
}  // namespace heapvet::run_test
