#include <fcntl.h>
#include <gmock/gmock.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

#include "tests/tool/no_symbols.hpp"
#include "tests/tool/scratch_directory.hpp"
#include "tool/cli/arguments.hpp"
#include "tool/cli/error.hpp"
#include "tool/cli/exit_status.hpp"
#include "tool/cli/monitor/address_decoder.hpp"
#include "tool/cli/os/journal_file.hpp"
#include "tool/cli/os/preload.hpp"
#include "tool/cli/os/program_check.hpp"
#include "tool/cli/os/report_file.hpp"
#include "tool/cli/os/supervisor.hpp"
#include "tool/read/suppressions.hpp"

namespace heapvet::cli {
namespace {

namespace fs = std::filesystem;
using namespace std::chrono_literals;
using test::content_of;
using test::fixture;
using test::ScratchDirectory;
using testing::Contains;
using testing::ElementsAre;
using testing::ExitedWithCode;
using testing::FieldsAre;
using testing::HasSubstr;

/// The message of the Error that `action` throws; empty if it throws none.
std::string refusal(const std::function<void()>& action) {
  try {
    action();
  } catch (const Error& error) {
    return error.what();
  }
  return {};
}

RunOptions run_options(const std::vector<std::string>& arguments) {
  return std::get<RunOptions>(parse_arguments(arguments));
}

TEST(Arguments, ReadsEveryOption) {
  const RunOptions options = run_options({"run", "--json", "r.json", "--frames=32", "--quarantine",
                                          "4MiB", "--wait", "0.5", "--all", "--", "-app", "x"});
  EXPECT_EQ(options.output.json_path, "r.json");
  EXPECT_EQ(options.settings.frames, 32);
  EXPECT_EQ(options.settings.quarantine_bytes, 4 << 20);
  EXPECT_EQ(options.wait.count(), 0.5);
  EXPECT_TRUE(options.output.shows_all);
  EXPECT_THAT(options.command, ElementsAre("-app", "x"));
}

TEST(Arguments, OptionsEndAtTheProgramsName) {
  const RunOptions options =
      run_options({"run", "--all", "run", "--json", "--", "[a,b]", "++", "", "--help"});
  EXPECT_THAT(options.command, ElementsAre("run", "--json", "--", "[a,b]", "++", "", "--help"));
  EXPECT_EQ(options.output.json_path, "");
}

TEST(Arguments, RepeatableOptionsTakeOneValueEach) {
  const auto options = std::get<ReportOptions>(parse_arguments(
      {"report", "--elf", "app.elf", "a.log", "--elf=rom.elf", "--address", "0x3FFB0010", "-",
       "--address", "10", "--skip-frame", "[a,b]", "run", "--suppressions", "s", "--", "--all"}));
  EXPECT_THAT(options.inputs, ElementsAre("a.log", "-", "run", "--all"));
  EXPECT_THAT(options.analysis.elf_paths, ElementsAre("app.elf", "rom.elf"));
  EXPECT_THAT(options.analysis.addresses, ElementsAre(0x3ffb0010, 0x10));
  EXPECT_THAT(options.analysis.skipped_frames, ElementsAre("[a,b]"));
  EXPECT_THAT(options.analysis.suppression_paths, ElementsAre("s"));
}

TEST(Arguments, ReadsTheMonitorsPortAndRate) {
  EXPECT_EQ(std::get<MonitorOptions>(parse_arguments({"monitor", "-"})).baud, 115200);
  const auto options = std::get<MonitorOptions>(parse_arguments({"monitor", "-b", "74880", "tty"}));
  EXPECT_EQ(options.port, "tty");
  EXPECT_EQ(options.baud, 74880);
}

TEST(Arguments, LeavesSysviewItsOwnCommandLine) {
  EXPECT_THAT(std::get<SysviewArguments>(parse_arguments({"sysview", "--help", "-p"})).arguments,
              ElementsAre("--help", "-p"));
  EXPECT_THAT(std::get<Information>(parse_arguments({"--help"})).text, HasSubstr("sysview"));
}

TEST(Arguments, AnswersHelpAndVersion) {
  EXPECT_THAT(std::get<Information>(parse_arguments({"--version"})).text,
              testing::StartsWith("heapvet "));
  EXPECT_THAT(std::get<Information>(parse_arguments({"run", "--help"})).text,
              HasSubstr("--quarantine SIZE"));
}

TEST(Arguments, NamesWhatIsWrong) {
  const std::vector<std::pair<std::vector<std::string>, std::string>> cases{
      {{}, "name a command"},
      {{"run", "--"}, "no program"},
      {{"./app"}, "heapvet run -- ./app"},
      {{"run", "--fast", "app"}, "--fast"},
      {{"run", "--json", "--", "app"}, "--json"},
      {{"run", "--frames", "0", "app"}, "from 1 to 128"},
      {{"run", "--frames", "129", "app"}, "from 1 to 128"},
      {{"run", "--quarantine", "-1", "app"}, "--quarantine takes"},
      {{"run", "--quarantine", "5X", "app"}, "--quarantine takes"},
      {{"run", "--quarantine", "17179869184G", "app"}, "--quarantine takes"},
      {{"run", "--wait", "nan", "app"}, "--wait takes"},
      {{"report", "--address", "0x"}, "--address takes"},
      {{"report", "--address", "0x10000000000000000"}, "--address takes"},
      {{"report", "--elf", ""}, "after --elf is empty"},
      {{"report", "--baud", "9600"}, "heapvet report --help"},
      {{"monitor", "--baud", "-1", "tty"}, "--baud takes"},
  };
  for (const auto& bad : cases) {
    EXPECT_THAT(refusal([&] { run_options(bad.first); }), HasSubstr(bad.second));
  }
}

TEST(Suppressions, ReadsRulesHoweverTheFileWasSaved) {
  const std::u16string wide =
      u"# why\r\n\r\n leak : caf\u00e9\U0001F600 # why\r\noverflow:a::{f#1}";
  std::string little;
  std::string big;
  for (const char16_t unit : wide) {
    little += {static_cast<char>(unit), static_cast<char>(unit >> 8U)};
    big += {static_cast<char>(unit >> 8U), static_cast<char>(unit)};
  }
  const std::string plain = "# why\n\n\tleak:caf\u00e9\U0001F600\roverflow:a::{f#1}\n";
  for (const std::string& bytes :
       {plain, "\xEF\xBB\xBF" + plain, little, big, "\xFF\xFE" + little, "\xFE\xFF" + big}) {
    EXPECT_THAT(read::parse_suppressions(bytes, "s"),
                ElementsAre(FieldsAre(std::nullopt, "caf\u00e9\U0001F600"),
                            FieldsAre(model::FaultKind::overflow, "a::{f#1}")));
  }
  EXPECT_THAT(read::parse_suppressions("", "s"), testing::IsEmpty());
}

TEST(Suppressions, NamesTheLineThatIsWrong) {
  const std::vector<std::pair<std::string, std::string>> cases{
      {"leak:a\r\n\r\nwifi_init", "s:3: 'wifi_init' is not a suppression"},
      {"Memcheck:Leak", "s:1: 'Memcheck' is not a kind of finding"},
      {":a", "heap-structure, out-of-memory"},
      {"\nleak: # all", "s:2: 'leak:' has no pattern"},
  };
  for (const auto& bad : cases) {
    EXPECT_THAT([&] { static_cast<void>(read::parse_suppressions(bad.first, "s")); },
                testing::ThrowsMessage<std::runtime_error>(HasSubstr(bad.second)));
  }
}

/// Gives the file's name as the function, and the address's last byte as the line.
class EchoSymbolizer final : public NoSymbols {
 public:
  std::vector<symbols::Symbol> look_up(const std::string& module, model::Address address) override {
    return {{module, "/proj/\x1b.c", static_cast<std::uint32_t>(address & 0xffU)}};
  }
  bool holds_code(const std::string& module, model::Address address) override {
    return address >> 16U == (module == "app" ? 0x400d : 0x4000);
  }
};

TEST(AddressDecoder, NamesEachCodeAddressOnce) {
  EchoSymbolizer symbolizer;
  const AddressDecoder decoder{{{"app"}, {"rom"}}, symbolizer, "/proj"};
  const std::string exact = "--- 0x400d0005: app at \\x1b.c:5";
  const std::string call = "--- 0x400d0005: app at \\x1b.c:4";
  const std::vector<std::pair<std::string, std::vector<std::string>>> cases{
      {"Backtrace:0x400d0005:0x3ffb00000x40000007:0x3ffb0010 0x400d0005",
       {exact, "--- 0x40000007: rom at \\x1b.c:7"}},
      {"8 bytes (@ 0x3ffb0000) allocated CPU 0 ccount 0x400d0009 caller 0x400d0005", {call}},
      {"freed by 0x400d0005", {call}},
      {"MEPC    : 0x00000000  RA      : 0x400d0005  ", {call}},
      {"fault in handler 0x400d0005 in task main at boot", {exact}},
      {"0x400d00051 0x400d005 0x", {}},
      {"--- 0x400d0005: f at a.c:1", {}},
      {"  #0  0x400d0005:0x3ffb0000 in f at a.c:1", {}},
  };
  for (const auto& [line, expected] : cases) {
    EXPECT_EQ(decoder.decode(line), expected) << line;
  }
}

TEST(ExitStatus, FindingsComeFirstThenFailureThenTheProgramsOwn) {
  model::Report report;
  report.program = {{"app"}, {.status = 7}, true};
  EXPECT_EQ(exit_status_of(report), 7);
  report.program->exit = {.signal = SIGSEGV};
  EXPECT_EQ(exit_status_of(report), 139);
  report.program->was_watched = false;
  EXPECT_EQ(exit_status_of(report), 2);
  report.faults.emplace_back();
  EXPECT_EQ(exit_status_of(report), 1);
}

std::string objection_to(const std::string& name) {
  return refusal([&] { check_program(find_program(name)); });
}

TEST(ProgramCheck, AcceptsWhatCanBeWatched) {
  const ScratchDirectory directory;
  EXPECT_EQ(objection_to(fixture("dynamic")), "");
  EXPECT_EQ(objection_to("sh"), "");
  EXPECT_EQ(objection_to("/lib64/ld-linux-x86-64.so.2"), "");
  EXPECT_EQ(objection_to(directory.executable("script", "#! /bin/sh -e\n")), "");
}

TEST(ProgramCheck, SaysWhyAProgramCannotBeWatched) {
  const ScratchDirectory directory;
  const std::vector<std::pair<std::string, std::string>> cases{
      {"no-such-program", "not found in PATH"},
      {directory.path("missing"), "it does not exist"},
      {directory.root(), "it is a directory"},
      {directory.file("plain", ""), "it is not executable"},
      {directory.executable("text", "echo"), "neither an ELF program nor a script"},
      {directory.executable("cut", "\177ELF"), "neither an ELF program nor a script"},
      {directory.executable("dos", "#!/bin/sh\r\n"), "its interpreter /bin/sh\r does not exist"},
      {directory.executable("loop", "#!" + directory.path("loop")), "nest too deeply"},
      {directory.executable("script", "#!" + fixture("static")), "static is statically linked"},
      {fixture("static"), "it is statically linked"},
      {fixture("static_pie"), "it is statically linked"},
      {fixture("libtsan.so.2"), "it is a shared library"},
      {fixture("x86_32"), "built for 32-bit x86"},
      {fixture("musl"), "only glibc's"},
      {fixture("lost_loader"), "/nowhere/ld-linux-x86-64.so.2, which does not exist"},
      {fixture("sanitized"), "AddressSanitizer"},
      {fixture("needs_tsan"), "ThreadSanitizer"},
  };
  for (const auto& [program, reason] : cases) {
    EXPECT_THAT(objection_to(program), HasSubstr(reason));
  }
}

TEST(ProgramCheck, AcceptsSetuidThatChangesNothing) {
  const ScratchDirectory directory;
  const std::string program = directory.executable("app", content_of(fixture("dynamic")));
  fs::permissions(program, fs::perms::set_uid, fs::perm_options::add);
  EXPECT_EQ(objection_to(program), "");
}

std::ptrdiff_t file_count(const ScratchDirectory& directory) {
  return std::distance(fs::directory_iterator{directory.root()}, {});
}

void write_report(const ReportFile& file, const std::string& content) {
  ReportFile::write_together(std::vector<ReportFile::Filling>{{&file, content}});
}

TEST(ReportFile, LeavesAnOldReportUntilTheNewOneIsWhole) {
  const ScratchDirectory directory;
  const std::string path = directory.file("r.json", "old");
  fs::permissions(path, fs::perms::owner_read | fs::perms::owner_write);
  const ReportFile file{path};
  EXPECT_EQ(content_of(path), "old");
  write_report(file, "new");
  EXPECT_EQ(content_of(path), "new");
  EXPECT_EQ(fs::status(path).permissions(), fs::perms::owner_read | fs::perms::owner_write);
  EXPECT_EQ(file_count(directory), 1);
}

TEST(ReportFile, AFailedWriteChangesNothing) {
  const ScratchDirectory directory;
  const std::string path = directory.file("r.json", "old");
  rlimit usual{};
  ASSERT_EQ(getrlimit(RLIMIT_FSIZE, &usual), 0);
  const rlimit tight{4, usual.rlim_max};
  const auto usual_handler = std::signal(SIGXFSZ, SIG_IGN);
  setrlimit(RLIMIT_FSIZE, &tight);
  const std::string message =
      refusal([&] { write_report(ReportFile{path}, "longer than the limit"); });
  setrlimit(RLIMIT_FSIZE, &usual);
  std::signal(SIGXFSZ, usual_handler);

  EXPECT_THAT(message, HasSubstr("File too large"));
  EXPECT_EQ(content_of(path), "old");
  EXPECT_EQ(file_count(directory), 1);
}

TEST(ReportFile, WritesThroughALink) {
  const ScratchDirectory directory;
  fs::create_symlink("target.json", directory.path("link"));
  write_report(ReportFile{directory.path("link")}, "new");
  EXPECT_TRUE(fs::is_symlink(directory.path("link")));
  EXPECT_EQ(content_of(directory.path("target.json")), "new");
}

TEST(ReportFile, FollowsWhatWasWrittenToADescriptor) {
  const ScratchDirectory directory;
  const Descriptor output{open(directory.file("out", "").c_str(), O_WRONLY)};
  const ReportFile file{"/dev/fd/" + std::to_string(output.number())};
  ASSERT_TRUE(write_all(output.number(), "output, "));
  write_report(file, "report");
  EXPECT_EQ(content_of(directory.path("out")), "output, report");
}

TEST(ReportFile, RefusesAnUnusablePathAtOnce) {
  const ScratchDirectory directory;
  EXPECT_THAT(refusal([&] { const ReportFile file{directory.path("no/r.json")}; }),
              HasSubstr("No such file"));
  EXPECT_THAT(refusal([&] { const ReportFile file{directory.root()}; }),
              HasSubstr("Is a directory"));
  EXPECT_THAT(refusal([&] { const ReportFile file{"/dev/fd/999"}; }),
              HasSubstr("Bad file descriptor"));
}

TEST(Preload, GoesBeforeTheUsersOwn) {
  setenv("LD_PRELOAD", "theirs.so", 1);
  const ScratchDirectory directory;
  const std::string library = directory.file("ours.so", "");
  const auto environment = Preload{library}.environment("/journal");
  unsetenv("LD_PRELOAD");
  EXPECT_THAT(environment, Contains(testing::StartsWith("LD_PRELOAD=")).Times(1));
  EXPECT_THAT(environment, Contains("LD_PRELOAD=" + library + ":theirs.so"));
  EXPECT_THAT(environment, Contains("HEAPVET_JOURNAL=/journal"));
}

TEST(Preload, AvoidsAPathThatTheLoaderWouldSplit) {
  const ScratchDirectory directory;
  EXPECT_THAT(Preload{directory.file("a b.so", "")}.environment(""),
              Contains(testing::StartsWith("LD_PRELOAD=/proc/")));
  EXPECT_THAT(refusal([&] { const Preload preload{directory.path("none.so")}; }),
              HasSubstr("installation is incomplete"));
}

TEST(JournalFile, OpensByPathWithItsHeaderAndCannotShrink) {
  const JournalFile journal{{.frames = 5}};
  const Descriptor file{open(journal.path().c_str(), O_RDWR)};
  journal::Header header;
  header.magic = 0;
  ASSERT_EQ(::read(file.number(), &header, sizeof header), sizeof header);
  EXPECT_EQ(header.magic, journal::magic);
  EXPECT_EQ(header.capacity_bytes, journal.bytes().size());
  EXPECT_EQ(header.settings.frames, 5);
  EXPECT_NE(ftruncate(file.number(), 0), 0);
}

// A Supervisor changes its process for good, so each of these tests has a process of its own.

/// Exits as `heapvet run` would with nothing found, plus 100 for each process left running.
[[noreturn]] void supervise(const std::string& script, std::chrono::duration<double> wait = 1min) {
  std::uint64_t clock_ms = 0;
  Supervisor supervisor;
  const model::Run run =
      supervisor.run("/bin/sh", {"sh", "-c", script}, {"PATH=/usr/bin:/bin"}, wait, {clock_ms});
  supervisor.pass_on_interrupt();
  const int status = run.exit.signal != 0 ? status_of_signal(run.exit.signal) : run.exit.status;
  _exit(status + 100 * static_cast<int>(run.running_pids.size()));
}

TEST(SupervisorDeathTest, KeepsTheStatusEvenIfChildrenAreIgnored) {
  EXPECT_EXIT((std::signal(SIGCHLD, SIG_IGN), supervise("exit 7")), ExitedWithCode(7), "");
}

TEST(SupervisorDeathTest, TheProgramInheritsTheOriginalMask) {
  EXPECT_EXIT(supervise("exec grep SigBlk /proc/self/status >&2"), ExitedWithCode(0),
              "SigBlk:.0{16}");
}

TEST(SupervisorDeathTest, ForwardsASignalAndSurvivesIt) {
  EXPECT_EXIT(supervise("(kill -TERM $PPID); exec sleep 60"), ExitedWithCode(143), "");
}

TEST(SupervisorDeathTest, DiesOfAnInterruptOnlyIfItGotOneItself) {
  EXPECT_EXIT((std::signal(SIGINT, SIG_DFL), supervise("(kill -INT $PPID); exec sleep 60")),
              testing::KilledBySignal(SIGINT), "");
  EXPECT_EXIT((std::signal(SIGINT, SIG_DFL), supervise("kill -INT $$")), ExitedWithCode(130), "");
}

TEST(SupervisorDeathTest, WaitsForOrphansNoLongerThanNeeded) {
  EXPECT_EXIT(supervise("(sleep 0.1; echo done >&2) &", 1h), ExitedWithCode(0), "done");
}

TEST(SupervisorDeathTest, LeavesAnOrphanRunningAfterTheWait) {
  // The orphan is the shell alone, and it lives until the supervisor is gone or a zombie.
  EXPECT_EXIT(
      supervise("(while read -r _ _ state _ </proc/$PPID/stat && [ $state != Z ]; do :; done) &",
                10ms),
      ExitedWithCode(100), "");
}

}  // namespace
}  // namespace heapvet::cli
