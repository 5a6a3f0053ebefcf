#include <gmock/gmock.h>
#include <unistd.h>

#include <algorithm>

#include "tests/report/harness.hpp"

namespace heapvet::run_test {
namespace {

using namespace std::string_literals;
using testing::AllOf;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;
using testing::Not;
using testing::StartsWith;

const std::string clean_dump =
    "0 allocations trace (100 entry buffer)\n0 bytes 'leaked' in trace (0 allocations)\n"
    "total allocations 4 total frees 4\n";

class ReportCommand : public CommandTest {
 public:
  static std::string leak_location(const Reported& run) {
    return location_of(run.report.leaks.sites.at(0).stack);
  }

  const std::string log = firmware("optimized.log");
  const std::string elf = firmware("optimized.elf");
};

TEST_F(ReportCommand, GivesTheRightAnswerForEverySampleLogFromAFileOrAPipe) {
  const std::vector<Sample> samples = samples_in(sample_log(""));
  ASSERT_THAT(samples, Not(IsEmpty()));
  for (const Sample& sample : samples) {
    const Reported run = report(sample.paths);
    expect_answer(run, sample);
    EXPECT_THAT(run.output, HasSubstr("heapvet: "));
    EXPECT_EQ(run.errors, "");
    expect_answer(shell(R"(cat "$1" | "$0" report --json report.json)", sample.paths[0]), sample);
  }
}

TEST_F(ReportCommand, GivesTheRightAnswerForEveryRealTrace) {
  const std::string folder = HEAPVET_SOURCE_DIR "/../shared/svdat/";
  if (access(folder.c_str(), R_OK) != 0) {
    GTEST_SKIP() << "ESP-IDF's captures are not in " << folder;
  }
  const std::vector<Sample> samples = samples_in(folder);
  ASSERT_THAT(samples, Not(IsEmpty()));
  for (const Sample& sample : samples) {
    expect_answer(report(sample.paths), sample);
    if (sample.paths.size() == 1) {
      expect_answer(shell(R"(cat "$1" | "$0" report --json report.json -)", sample.paths[0]),
                    sample);
      continue;
    }
    for (const std::string& path : sample.paths) {
      const Reported alone = report({path});
      EXPECT_TRUE(alone.report.incomplete) << path;
      EXPECT_THAT(alone.output, HasSubstr("one core out of two"));
    }
  }
}

TEST_F(ReportCommand, PrintsWhatTheReadmeShows) {
  const std::string readme = read_file(HEAPVET_SOURCE_DIR "/README.md");
  const std::string command = "$ heapvet report examples/greenhouse.log\n";
  ASSERT_THAT(readme, HasSubstr(command));
  const std::size_t start = readme.find(command) + command.size();
  const Reported run =
      shell(R"(cd "$1" && "$0" report examples/greenhouse.log)", HEAPVET_SOURCE_DIR);
  const std::string shown = readme.substr(start, readme.find("```", start) - start);
  const std::string gap = "  ...\n";
  std::size_t position = 0;
  for (std::size_t from = 0; from < shown.size();) {
    const std::string piece = shown.substr(from, shown.find(gap, from) - from);
    position = run.output.find(piece, position);
    ASSERT_NE(position, std::string::npos) << piece << "is not next in:\n" << run.output;
    EXPECT_EQ(position == 0, from == 0);
    position += piece.size();
    from += piece.size() + gap.size();
  }
  EXPECT_EQ(position, run.output.size());
  EXPECT_EQ(run.status, 1);
}

TEST_F(ReportCommand, ListsWhatGrowsFirstAndGivesEachAdviceOnce) {
  const std::string text = report({sample_log("07-riscv-nocaller-cececece.log")}).output;
  const std::size_t larger = text.find("outstanding: 640 bytes");
  ASSERT_NE(larger, std::string::npos);
  EXPECT_LT(text.find("growing: 112 bytes"), larger);
  EXPECT_LT(text.rfind("Raise CONFIG_HEAP_TRACING_STACK_DEPTH"), larger);
}

TEST_F(ReportCommand, FindsNothingInACleanDumpOrACrashThatIsNotTheHeaps) {
  const Reported clean = report({file("clean.log", clean_dump)});
  EXPECT_EQ(clean.status, 0);
  EXPECT_THAT(clean.output, HasSubstr("no faults and no leaks in 8 heap events"));

  const Reported crash = report({file("crash.log",
                                      "abort() was called at PC 0x400d1234 on core 0\n\n"
                                      "Backtrace: 0x400d1234:0x3ffb0000\n\nRebooting...\n")});
  EXPECT_EQ(crash.status, 0);
  EXPECT_THAT(crash.output, HasSubstr("crash:"));
}

TEST_F(ReportCommand, NamesTheCauseOfBadInputAndFails) {
  const std::string program = read_file(elf);
  std::string object = program;
  object[16] = 1;  // e_type
  shell(R"(gzip <"$1" >log.gz; "$0" report --json old.json "$1")", log);
  const std::vector<std::pair<Arguments, std::string>> cases{
      {{file("empty.log", "")}, "empty.log is empty"},
      {{}, "standard input is empty"},
      {{file("boot.log", "I (31) boot: ESP-IDF v5.3\nhello\n")}, "no heap output in boot.log"},
      {{"boot.log", "empty.log"}, "the other inputs have no heap output either"},
      {{file("zeros", std::string(5000, '\0'))}, "no heap output in zeros"},
      {{file("cut.svdat", ";\n; Version     SEGGER SystemViewer V2.42\n")}, "does not end"},
      {{".", log}, "is a directory"},
      {{log, "missing.log"}, "cannot open missing.log: No such file"},
      {{log, log}, "given twice"},
      {{"/dev/zero"}, "heapvet monitor /dev/zero"},
      {{elf}, "is an ELF file, not a log"},
      {{"log.gz"}, "compressed with gzip"},
      {{"old.json", log}, "is a JSON report"},
      {{log, "--elf", "missing.elf"}, "cannot open missing.elf: No such file"},
      {{log, "--elf", "."}, "is a directory"},
      {{log, "--elf", log}, "is not an ELF file"},
      {{log, "--elf", "empty.log"}, "is empty, not an ELF file"},
      {{log, "--elf", file("app.bin", "\xe9\x05\x02")}, "is a flash image"},
      {{log, "--elf", file("stub.elf", program.substr(0, 20))}, "cut short"},
      {{log, "--elf", file("cut.elf", program.substr(0, program.size() - 1))}, "cut short"},
      {{log, "--elf", file("app.o", object)}, "object file"},
      {{sample_log("01-v3-leaks-monitor.log"), "--elf", elf}, "not its firmware"},
      {{log, "--elf", HEAPVET_TOOL}, "not its firmware"},
      {{log, "--suppressions", "missing.supp"}, "cannot open missing.supp"},
      {{log, "--suppressions", file("bad.supp", "leak:a\nleek:b\n")}, "bad.supp:2: 'leek'"},
      {{log, "--address", "main"}, "--address takes"},
  };
  for (const auto& [arguments, cause] : cases) {
    const Reported run = report(arguments);
    EXPECT_THAT(run.errors, AllOf(StartsWith("heapvet: "), HasSubstr(cause)));
    EXPECT_EQ(run.status, 2) << cause;
    EXPECT_EQ(run.output + run.json, "") << cause;
  }
}

TEST_F(ReportCommand, FailsWhenNoHeapOutputCanBeRead) {
  const Reported run =
      report({file("cut.log", "====== Heap Trace: 4 records (64 capacity) ======\n")});
  EXPECT_EQ(run.status, 2);
  EXPECT_THAT(run.errors, HasSubstr("cut.log:1"));
  EXPECT_TRUE(run.report.incomplete);
}

TEST_F(ReportCommand, ReportsTheOtherInputsButFailsWhenOneHasNoHeapOutput) {
  const Reported run = report({log, file("boot.log", "hello\n")});
  EXPECT_EQ(run.status, 2);
  EXPECT_THAT(run.output, HasSubstr("no heap output in boot.log"));
  EXPECT_EQ(run.report.leaks.bytes, 48);
  EXPECT_TRUE(run.report.incomplete);
}

TEST_F(ReportCommand, TakesSeveralLogsInOrder) {
  EXPECT_EQ(report({file("clean.log", clean_dump), log}).report.leaks.bytes, 48);
  const Reported later = report({log, "clean.log"});
  EXPECT_EQ(later.report.leaks.bytes, 0);
  EXPECT_EQ(later.report.faults.size(), 1);
}

TEST_F(ReportCommand, NeverWritesOverItsInput) {
  file("a.log", clean_dump);
  for (const char* script :
       {R"("$0" report --json ./a.log a.log)", R"("$0" report --json a.log <a.log)"}) {
    EXPECT_THAT(shell(script).errors, HasSubstr("it is an input"));
    EXPECT_EQ(read_file(directory.path_of("a.log")), clean_dump);
  }
}

TEST_F(ReportCommand, LeavesStandardOutputToTheJsonThatAsksForIt) {
  const Reported run = shell(R"("$0" report --json - "$1")", log);
  EXPECT_EQ(parse_report(run.output).leaks.bytes, 48);
  EXPECT_THAT(run.errors, HasSubstr("use-after-free"));
}

TEST_F(ReportCommand, FailsWhenTheReportCannotBeWritten) {
  const Reported run = shell(R"("$0" report "$1" >/dev/full)", file("clean.log", clean_dump));
  EXPECT_EQ(run.status, 2);
  EXPECT_THAT(run.errors, HasSubstr("No space left"));
}

TEST_F(ReportCommand, KeepsControlCharactersFromTheTerminal) {
  const std::string evil = "\x1b]0;title\a\x1b[2J\b\x0e\x7f\xc2\x9b";
  const std::string text =
      "CORRUPT HEAP: Bad tail at 0x3ffb8e5a. Expected 0xbaad5678 got 0x4a325b1b\n"
      "Backtrace: 0x400d1234:0x3ffb0000\n"
      "--- 0x400d1234: draw" +
      evil + " at /src/ui" + evil +
      ".c:7\n"
      "Rebooting...\nassert failed: paint" +
      evil + " ui.c:9 (x" + evil + ")\n";
  const Reported shown = report({file("a" + evil + ".log", text)});
  EXPECT_THAT(shown.output, HasSubstr("overflow"));
  for (const Reported& run :
       {shown, report({"missing" + evil}), report({log, "--suppressions", file("s", evil)})}) {
    const std::string all = run.output + run.errors + run.json;
    const auto is_control = [](unsigned char byte) {
      return (byte < ' ' && byte != '\n') || byte == 0x7f || byte == 0x9b;
    };
    EXPECT_THAT(all, HasSubstr("\\x1b"));
    EXPECT_TRUE(std::ranges::none_of(all, is_control)) << testing::PrintToString(all);
  }
}

TEST_F(ReportCommand, ShowsProgressOnATerminalOnlyAndErasesIt) {
  shell(R"({ yes 'I (2204) app: all is well, and there is nothing else to say' | head -c 9000000
             cat "$1"; } >long.log)",
        log);
  const Reported run = report({"long.log"}, {.errors_to_terminal = true});
  EXPECT_THAT(run.errors, AllOf(HasSubstr("of 8.6 MiB (46%)"), testing::EndsWith("  \r")));
  EXPECT_EQ(run.report.leaks.bytes, 48);
  EXPECT_EQ(report({"long.log"}).errors, "");
  EXPECT_EQ(report({log}, {.errors_to_terminal = true}).errors, "");
}

TEST_F(ReportCommand, ReadsAnInputLargerThanItsMemory) {
  const Reported run = shell(R"(
      { yes 'I (2204) app: all is well, and there is nothing else to say' | head -c 48000000
        cat "$1"; } | (ulimit -d 16000; "$0" report --json report.json))",
                             log);
  EXPECT_EQ(run.report.leaks.bytes, 48) << run.errors;
}

TEST_F(ReportCommand, ListsALeakOnceThatADumpAndAScanRecordAtDifferentDepths) {
  const std::string scan =
      "heapvet: leak scan of 9 blocks\n"
      "heapvet: lost 32 bytes in 1 blocks, by 0x400d1000 0x400d2000\n"
      "heapvet: end of leak scan: 1 sites lost 32 bytes in 1 blocks\n";
  for (const auto& [callers, leaked_bytes] : {std::pair{"0x400d1000", 32U},
                                              {"0x400d1000:0x400d2000:0x400d3000", 32U},
                                              {"0x400d1000:0x400d4000", 64U},
                                              {"0x400d2000", 64U}}) {
    const std::string dump =
        "1 allocations trace (9 entry buffer)\n"
        "32 bytes (@ 0x3ffb1000) allocated CPU 0 ccount 0x00000104 caller " +
        std::string{callers} + "\n32 bytes 'leaked' in trace (1 allocations)\n";
    EXPECT_EQ(report({file("a.log", dump + scan)}).report.leaks.bytes, leaked_bytes) << callers;
  }
}

TEST_F(ReportCommand, TakesSuppressionFilesThatWereJoinedWithTheirMarks) {
  const std::string rules = "\xef\xbb\xbfleak:other\r\n\xef\xbb\xbfleak:*\r\n";
  const Reported run = report({log, "--suppressions", file("joined.supp", rules)});
  EXPECT_EQ(run.report.leaks.bytes, 0U) << run.errors;
  expect_parts(run.output, {"; 48 bytes in ", " suppressed"});
}

TEST_F(ReportCommand, UnwindsARealRiscVStackDump) {
  for (const std::string build : {"optimized", "unoptimized", "eh_frame", "save_restore"}) {
    const Reported run = report({firmware(build + ".log"), "--elf", firmware(build + ".elf")});
    SCOPED_TRACE(build + '\n' + run.output + run.errors);
    ASSERT_EQ(run.report.faults.size(), 1);
    EXPECT_EQ(run.report.faults[0].kind, "use-after-free");
    EXPECT_THAT(locations_in(run.report.faults[0].accessed_by),
                ElementsAre(marked("ACCESS"), marked("INLINED"), marked("VARIABLE_FRAME"),
                            marked("POLL"), marked("MAIN")));
    EXPECT_THAT(run.output, Not(HasSubstr("guessed")));
  }
}

TEST_F(ReportCommand, NamesFunctionsWithoutDebugInformationAndSaysWhatIsMissing) {
  const Reported run = report({firmware("no_dwarf.log"), "--elf", firmware("no_dwarf.elf")});
  EXPECT_THAT(run.errors, HasSubstr("no debug information"));
  std::vector<std::string> functions;
  for (const Frame& frame : run.report.faults.at(0).accessed_by) {
    functions.push_back(frame.function);
  }
  EXPECT_THAT(functions, ElementsAre("read_sample", "average", "poll_sensor", "main"));
}

TEST_F(ReportCommand, LooksInEachElfFile) {
  EXPECT_EQ(leak_location(report({"--elf", HEAPVET_TOOL, "--elf", elf, log})), marked("WRAPPER"));
}

TEST_F(ReportCommand, DoesNotNameRomCodeAfterTheFunctionThatTheRomReplaced) {
  const std::string text = read_file(log) +
                           "abort() was called at PC 0x40000358 on core 0\n\n"
                           "Backtrace: 0x40000358:0x3ffb0000\n";
  EXPECT_THAT(report({file("rom.log", text), "--elf", elf}).output,
              AllOf(HasSubstr("0x40000358"), Not(HasSubstr("replaced_by_rom"))));
}

TEST_F(ReportCommand, WarnsOnlyWhenTheLogsHashIsAnotherBuilds) {
  file("a.log", hash_line(elf) + read_file(log));
  EXPECT_THAT(report({"a.log", "--elf", elf}).output, Not(HasSubstr("SHA256")));
  EXPECT_THAT(report({"a.log", "--elf", firmware("eh_frame.elf")}).output, HasSubstr("SHA256"));
}

TEST_F(ReportCommand, FindsTheElfFileOfAProject) {
  for (const std::string path : {"build/app.elf", ".pio/build/c3/firmware.elf"}) {
    file(path, read_file(elf));
    const Reported run = report({log});
    EXPECT_THAT(run.errors, HasSubstr("using " + path));
    EXPECT_EQ(leak_location(run), marked("WRAPPER"));
    shell(R"(rm "$1")", path);
  }
  file("build/app.elf", read_file(elf));
  file("build/other.elf", read_file(firmware("unoptimized.elf")));
  file("build/project_description.json", R"({"build_dir": "/moved", "app_elf": "app.elf"})");
  EXPECT_THAT(report({log}).errors, HasSubstr("using build/app.elf"));
  file("build/project_description.json", "{cut");
  EXPECT_THAT(report({log}).errors, HasSubstr("several builds"));
}

TEST_F(ReportCommand, ChoosesAmongBuildsByTheLogsHashOrNotAtAll) {
  file(".pio/build/debug/firmware.elf", read_file(firmware("unoptimized.elf")));
  file(".pio/build/release/firmware.elf", read_file(elf));
  const Reported unsure = report({log});
  EXPECT_THAT(unsure.errors, AllOf(HasSubstr("--elf"), HasSubstr("debug/"), HasSubstr("release/")));
  EXPECT_EQ(unsure.report.leaks.sites.at(0).stack.at(0).function, "");

  const Reported sure = report({file("a.log", read_file(log) + hash_line(elf))});
  EXPECT_THAT(sure.errors, HasSubstr("using .pio/build/release/firmware.elf"));
  EXPECT_EQ(leak_location(sure), marked("WRAPPER"));
}

TEST_F(ReportCommand, OnlyWarnsOfAWrongElfFileThatItFoundItself) {
  file("build/app.elf", read_file(elf));
  const Reported run = report({sample_log("01-v3-leaks-monitor.log")});
  EXPECT_EQ(run.status, 1);
  EXPECT_THAT(run.output, HasSubstr("not its firmware"));
}

TEST_F(ReportCommand, SkipsTheFramesThatTheUserNames) {
  EXPECT_EQ(leak_location(report({"--elf", elf, "--skip-frame", "take_*", log})), marked("OWNER"));
}

TEST_F(ReportCommand, AppliesEverySuppressionsFile) {
  Arguments arguments{log, "--elf", elf, "--suppressions", file("a", "leak:take_buffer\n")};
  const Reported fault = report(arguments);
  EXPECT_EQ(fault.report.leaks.bytes, 0);
  EXPECT_EQ(fault.status, 1);

  arguments.insert(arguments.end(), {"--suppressions", file("b", "use-after-free:poll_sensor")});
  const Reported nothing = report(arguments);
  EXPECT_EQ(nothing.status, 0);
  EXPECT_THAT(nothing.output, HasSubstr("1 fault suppressed"));
}

TEST_F(ReportCommand, NamesTheBlockAtAnAddress) {
  EXPECT_THAT(report({"--address", "3fc9a6d0", log, "--elf", elf}).output,
              testing::ContainsRegex(marked("WRAPPER") + ": address: .*48-byte"));
}

TEST(RunCommand, TakesSkippedFramesAndSuppressions) {
  const ScratchDirectory directory;
  const auto run = [&](const std::string& option, const std::string& value) {
    return heapvet(directory,
                   {"run", option, value, HEAPVET_PROGRAMS_DIR "/O2/leaks"s, "one_block"});
  };
  const Stack whole = run("--skip-frame", "no_such_function").report.leaks.sites.at(0).stack;
  EXPECT_EQ(location_of(run("--skip-frame", whole.at(0).function).report.leaks.sites.at(0).stack),
            location_of(whole.at(1)));

  write_file(directory.path_of("known"), "leak:one_block\n");
  const Reported suppressed = run("--suppressions", "known");
  EXPECT_EQ(suppressed.status, 0);
  EXPECT_THAT(suppressed.errors, HasSubstr("100 bytes in 1 block suppressed"));

  const Reported refused = run("--suppressions", "missing");
  EXPECT_EQ(refused.status, 2);
  EXPECT_EQ(refused.output, "");
}

}  // namespace
}  // namespace heapvet::run_test
