// One pseudo-terminal stands in for the serial port, and another for the user's terminal.
#include <fcntl.h>
#include <gmock/gmock.h>
#include <poll.h>
#include <pty.h>
#include <sys/ioctl.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>
#include <utmp.h>

#include <array>
#include <csignal>
#include <stdexcept>
#include <utility>

#include "tests/report/harness.hpp"

namespace heapvet::run_test {
namespace {

using testing::AllOf;
using testing::ContainsRegex;
using testing::HasSubstr;
using testing::Not;

const std::string bad_tail =
    "CORRUPT HEAP: Bad tail at 0x3ffb8e5a. Expected 0xbaad5678 got 0xbaad5600\r\n";

class PseudoTerminal {
 public:
  PseudoTerminal() {
    if (openpty(&near_end_, &far_end_, nullptr, nullptr, nullptr) != 0) {
      throw std::runtime_error{"cannot open a pseudo-terminal"};
    }
  }
  PseudoTerminal(const PseudoTerminal&) = delete;
  PseudoTerminal& operator=(const PseudoTerminal&) = delete;
  ~PseudoTerminal() {
    unplug();
    close(far_end_);
  }

  [[nodiscard]] int far_end() const { return far_end_; }
  [[nodiscard]] std::string path() const { return ttyname(far_end_); }
  [[nodiscard]] const std::string& received() const { return received_; }

  [[nodiscard]] termios settings() const {
    termios settings{};
    tcgetattr(far_end_, &settings);
    return settings;
  }

  void unplug() { close(std::exchange(near_end_, -1)); }

  void send(const std::string& bytes) const {
    ASSERT_EQ(write(near_end_, bytes.data(), bytes.size()), bytes.size());
  }

  /// The limit only keeps a failing test from hanging.
  void await(const std::string& text) {
    while (received_.find(text) == std::string::npos) {
      pollfd request{near_end_, POLLIN, 0};
      std::array<char, 4096> buffer{};
      const ssize_t count =
          poll(&request, 1, 60'000) == 1 ? read(near_end_, buffer.data(), buffer.size()) : 0;
      if (count <= 0) {
        throw std::runtime_error{"'" + text + "' did not come after: " + received_};
      }
      received_.append(buffer.data(), static_cast<std::size_t>(count));
    }
  }

 private:
  int near_end_ = -1;
  int far_end_ = -1;
  std::string received_;
};

/// `heapvet monitor` in the foreground of a terminal of its own.
class Session {
 public:
  explicit Session(Arguments command = {}) {
    command.insert(command.begin(), {HEAPVET_TOOL, "monitor", port.path(), "--json", "r.json"});
    std::vector<char*> pointers;
    for (std::string& argument : command) {
      pointers.push_back(argument.data());
    }
    pointers.push_back(nullptr);
    child_ = fork();
    if (child_ == 0) {
      const rlimit no_core_dumps{0, 0};
      setrlimit(RLIMIT_CORE, &no_core_dumps);
      std::signal(SIGHUP, SIG_DFL);
      setenv("NO_COLOR", "1", 1);
      if (login_tty(screen.far_end()) == 0 && chdir(directory.path().c_str()) == 0) {
        closefrom(STDERR_FILENO + 1);
        execv(pointers[0], pointers.data());
      }
      _exit(127);
    }
    screen.await("Ctrl-C");
  }
  Session(const Session&) = delete;
  Session& operator=(const Session&) = delete;
  ~Session() {
    if (child_ > 0) {
      signal(SIGKILL);
      waitpid(child_, nullptr, 0);
    }
  }

  void signal(int number) const { kill(child_, number); }

  /// Waits for the end, and checks that the terminal is as it was.
  Reported finish() {
    int status = 0;
    waitpid(std::exchange(child_, 0), &status, 0);
    const termios now = screen.settings();
    EXPECT_EQ(now.c_lflag, original_.c_lflag);
    EXPECT_EQ(now.c_iflag, original_.c_iflag);
    EXPECT_THAT(now.c_cc, testing::ElementsAreArray(original_.c_cc));
    return with_report(
        {.output = screen.received(),
         .errors = {},
         .status = WIFSIGNALED(status) ? 128 + WTERMSIG(status) : WEXITSTATUS(status)},
        directory.path_of("r.json"));
  }

  ScratchDirectory directory;
  PseudoTerminal port;
  PseudoTerminal screen;

 private:
  termios original_ = screen.settings();
  pid_t child_ = 0;
};

TEST(Monitor, DecodesAndExplainsWhileThePortIsOpen) {
  Session session{{"--elf", firmware("optimized.elf")}};
  session.port.send(read_file(firmware("optimized.log")));
  session.screen.await(marked("ACCESS") + ": use-after-free");
  EXPECT_THAT(session.screen.received(),
              AllOf(ContainsRegex("--- 0x8[0-9a-f]+: read_sample at [^\n]*" + marked("ACCESS")),
                    ContainsRegex("--- 0x8[0-9a-f]+: main at [^\n]*" + marked("OWNER")),
                    ContainsRegex("--- .inlined by. average at [^\n]*" + marked("VARIABLE_FRAME")),
                    HasSubstr(marked("WRAPPER") + ": outstanding")));

  session.screen.send("\x03");
  session.screen.await("heapvet: 1 fault");
  const Reported run = session.finish();
  EXPECT_EQ(run.status, 1);
  EXPECT_EQ(run.report.leaks.bytes, 48);
  EXPECT_EQ(location_of(run.report.faults.at(0).accessed_by), marked("ACCESS"));
}

TEST(Monitor, KeepsItsLinesWhenTheElfFileIsOverwritten) {
  for (const std::string& later : {read_file(firmware("unoptimized.elf")), std::string{}}) {
    const ScratchDirectory build;
    write_file(build.path_of("app.elf"), read_file(firmware("optimized.elf")));
    Session session{{"--elf", build.path_of("app.elf")}};
    write_file(build.path_of("app.elf"), later);
    session.port.send(read_file(firmware("optimized.log")));
    session.screen.await(marked("ACCESS") + ": use-after-free");
    session.screen.send("\x03");
    session.screen.await("heapvet: 1 fault");
    EXPECT_EQ(location_of(session.finish().report.faults.at(0).accessed_by), marked("ACCESS"));
  }
}

TEST(Monitor, ExplainsAFaultAfterWhichTheDeviceFallsSilent) {
  Session session;
  session.port.send(bad_tail);
  session.screen.await("overflow:");
  EXPECT_THAT(session.screen.received(), Not(HasSubstr("report of the session")));
}

TEST(Monitor, ServesAConsoleInBothDirections) {
  Session session{{"--baud", "921600"}};
  const std::string prompt = "\x1b[0;32mesp> \x1b[0m\x13\xff";
  session.port.send(prompt);
  session.screen.await(prompt);
  const std::string keys = "free\t\x1a\x13\x1b[A\r";
  session.screen.send(keys);
  session.port.await("\r");
  EXPECT_EQ(session.port.received(), keys);
  session.port.send("done");
  session.screen.await(prompt + "done");
}

TEST(Monitor, ReportsAndRestoresTheTerminalHoweverTheSessionEnds) {
  const std::vector<std::function<void(Session&)>> endings{
      [](Session& session) { session.screen.send("\x03"); },
      [](Session& session) { session.screen.send("\x1d"); },
      [](Session& session) { session.signal(SIGTERM); },
      [](Session& session) { session.signal(SIGHUP); },
      [](Session& session) {
        session.port.unplug();
        session.screen.await("was disconnected");
      },
  };
  for (const auto& end : endings) {
    Session session;
    session.port.send(bad_tail + "last words");
    session.screen.await("last words");
    end(session);
    session.screen.await("heapvet: 1 fault");
    const Reported run = session.finish();
    EXPECT_EQ(run.status, 1);
    EXPECT_EQ(run.report.faults.size(), 1);
  }
}

TEST(Monitor, RestoresTheTerminalIfItCrashes) {
  Session session;
  session.signal(SIGBUS);
  EXPECT_EQ(session.finish().status, 128 + SIGBUS);
}

TEST(Monitor, DoesNotCallASessionWithNoHeapOutputClean) {
  Session session;
  session.screen.send("\x03");
  session.screen.await("nothing about its heap");
  EXPECT_EQ(session.finish().status, 2);
}

TEST(Monitor, PassesAPipeThroughAndAgreesWithEverySample) {
  const ScratchDirectory directory;
  const std::vector<Sample> samples = samples_in(sample_log(""));
  ASSERT_FALSE(samples.empty());
  for (const Sample& sample : samples) {
    const std::string log = read_file(sample.paths[0]);
    const Reported run = heapvet(directory, {"monitor", "-"}, {.input = log});
    expect_answer(run, sample);
    auto shown = run.output.begin();
    for (const char byte : log) {
      shown = std::find(shown, run.output.end(), byte);
      ASSERT_NE(shown++, run.output.end()) << sample.paths[0];
    }
  }
}

TEST(Monitor, WritesASessionThatCanBeReadAgainWithNoElfFile) {
  const ScratchDirectory directory;
  const Reported live = heapvet(directory, {"monitor", "-", "--elf", firmware("optimized.elf")},
                                {.input = read_file(firmware("optimized.log"))});
  const Report again = heapvet(directory, {"report"}, {.input = live.output}).report;
  EXPECT_FALSE(again.incomplete);
  ASSERT_EQ(again.faults.size(), 1);
  EXPECT_EQ(location_of(again.faults[0].accessed_by), marked("ACCESS"));
  EXPECT_EQ(location_of(again.leaks.sites.at(0).stack), marked("WRAPPER"));
}

TEST(Monitor, NamesTheCauseOfBadInputAndFails) {
  const Session busy;
  const std::vector<std::pair<Arguments, std::string>> cases{
      {{"monitor"}, "PORT is required"},
      {{"monitor", "ttyUSB9"}, "cannot open ttyUSB9: No such file"},
      {{"monitor", "/dev/null"}, "is not a serial port"},
      {{"monitor", firmware("optimized.log")}, "use heapvet report"},
      {{"monitor", busy.port.path()}, "close the other program"},
      {{"monitor", "-", "--baud", "0"}, "--baud takes"},
      {{"monitor", "-", "--elf", HEAPVET_TOOL}, "not its firmware"},
  };
  for (const auto& [command, cause] : cases) {
    const Reported run =
        heapvet(busy.directory, command, {.input = read_file(firmware("optimized.log"))});
    EXPECT_THAT(run.output + run.errors, HasSubstr(cause));
    EXPECT_EQ(run.status, 2) << cause;
  }
}

}  // namespace
}  // namespace heapvet::run_test
