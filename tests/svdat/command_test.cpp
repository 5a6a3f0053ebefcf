#include "tool/cli/sysview/command.hpp"

#include <arpa/inet.h>
#include <fcntl.h>
#include <gmock/gmock.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>
#include <nlohmann/json.hpp>

#include "tests/svdat/trace_writer.hpp"
#include "tests/tool/scratch_directory.hpp"
#include "tool/cli/os/descriptor.hpp"

namespace heapvet::svdat_test {
namespace {

using cli::Descriptor;
using nlohmann::json;
using testing::EndsWith;
using testing::HasSubstr;
using testing::Not;
using testing::StartsWith;
using Strings = std::vector<std::string>;

struct Outcome {
  std::string output;
  std::string errors;
  int status;
};

/// A loopback port that is the test's own for as long as this lives.
class Port {
 public:
  explicit Port(int type = SOCK_STREAM) : type_(type), socket_(socket(AF_INET, type, 0)) {
    address_.sin_family = AF_INET;
    address_.sin_addr.s_addr = htonl(INADDR_LOOPBACK);
    socklen_t size = sizeof address_;
    EXPECT_EQ(bind(socket_.number(), address(), size), 0);
    EXPECT_EQ(getsockname(socket_.number(), address(), &size), 0);
    // Lets the command listen at a TCP port while this holds it.
    const int on = 1;
    setsockopt(socket_.number(), SOL_SOCKET, SO_REUSEADDR, &on, sizeof on);
  }

  [[nodiscard]] std::string url(const std::string& host = "localhost") const {
    return (type_ == SOCK_STREAM ? "tcp://" : "udp://") + host + ':' +
           std::to_string(ntohs(address_.sin_port));
  }
  Descriptor& holder() { return socket_; }

  Descriptor connection() {
    Descriptor peer{socket(AF_INET, type_, 0)};
    EXPECT_EQ(connect(peer.number(), address(), sizeof address_), 0);
    return peer;
  }

 private:
  sockaddr* address() { return reinterpret_cast<sockaddr*>(&address_); }

  int type_;
  Descriptor socket_;
  sockaddr_in address_{};
};

void send_all(const Descriptor& peer, const std::string& bytes) {
  EXPECT_TRUE(cli::write_all(peer.number(), bytes));
}

/// Runs the command in a child process, with IDF_PATH at an empty folder.
class SysviewCommand : public testing::Test {
 protected:
  void start(const Strings& arguments, const std::string& input = "/dev/null") {
    const std::string output = directory_.file("output", "");
    const std::string errors = directory_.file("errors", "");
    child_ = fork();
    if (child_ == 0) {
      alarm(60);
      dup2(open(input.c_str(), O_RDONLY), STDIN_FILENO);
      dup2(open(output.c_str(), O_WRONLY), STDOUT_FILENO);
      dup2(open(errors.c_str(), O_WRONLY), STDERR_FILENO);
      setenv("IDF_PATH", directory_.root().c_str(), 1);
      _exit(cli::sysview_command(arguments));
    }
  }

  /// False if the command ends without writing `text` to "output" or "errors".
  bool await(const std::string& stream, const std::string& text) {
    while (test::content_of(directory_.path(stream)).find(text) == std::string::npos) {
      siginfo_t end{};
      waitid(P_PID, static_cast<id_t>(child_), &end, WEXITED | WNOHANG | WNOWAIT);
      if (end.si_pid != 0) {
        return false;
      }
      usleep(2000);
    }
    return true;
  }

  Outcome finish() {
    int status = 0;
    waitpid(child_, &status, 0);
    return {test::content_of(directory_.path("output")),
            test::content_of(directory_.path("errors")),
            WIFEXITED(status) ? WEXITSTATUS(status) : -1};
  }

  Outcome run(const Strings& arguments) {
    start(arguments);
    return finish();
  }

  Outcome run(Strings arguments, const Trace& trace) {
    arguments.push_back(save(trace.file()));
    return run(arguments);
  }

  std::string save(const std::string& content) {
    return directory_.file(std::to_string(++files_), content);
  }

  [[nodiscard]] const test::ScratchDirectory& directory() const { return directory_; }
  void interrupt() const { kill(child_, SIGINT); }

 private:
  test::ScratchDirectory directory_;
  pid_t child_ = -1;
  int files_ = 0;
};

Trace leaky() {
  Trace trace;
  trace.name_task(1, "main").describe("I#5=SysTick").run(1);
  trace.at(10).allocate(0x2000, 16, {0x42000000, 0x42000010, 0}).log("hello\n").allocate(0x3000, 4);
  trace.enter(5).free(0x3000, {0x42000010}).allocate(0x1000, 8, {0x50000000}).leave();
  return trace;
}

const std::string leaky_total = "Found 24 leaked bytes in 2 blocks.\n";

TEST_F(SysviewCommand, PrintsEventsAndThenReports) {
  const Outcome outcome = run({"-p"}, leaky());
  EXPECT_EQ(
      outcome.output,
      R"([0.010000000] HEAP: Allocated 16 bytes @ 0x2000 from task "main" on core 0 by: 0x42000000:0x42000010
[0.011000000] LOG: hello
[0.012000000] HEAP: Allocated 4 bytes @ 0x3000 from task "main" on core 0 by: )"
      R"(
[0.014000000] HEAP: Freed bytes @ 0x3000 from IRQ "SysTick" on core 0 by: 0x42000010
[0.015000000] HEAP: Allocated 8 bytes @ 0x1000 from IRQ "SysTick" on core 0 by: 0x50000000
Processed 13 events
=============== LOG TRACE REPORT ===============
Processed 1 log messages.
=============== HEAP TRACE REPORT ===============
Processed 4 heap events.
[0.010000000] HEAP: Allocated 16 bytes @ 0x2000 from task "main" on core 0 by: 0x42000000:0x42000010
[0.015000000] HEAP: Allocated 8 bytes @ 0x1000 from IRQ "SysTick" on core 0 by: 0x50000000
Found 24 leaked bytes in 2 blocks.
=============== FUNCTION TRACE REPORT ===============
Processed 0 function trace events.
)");
  EXPECT_EQ(outcome.errors, "");
  EXPECT_EQ(outcome.status, 0);
}

TEST_F(SysviewCommand, IncludesOnlyTheChosenEvents) {
  EXPECT_EQ(run({"-p", "-i", "log"}, leaky()).output,
            "[0.011000000] LOG: hello\nProcessed 13 events\n"
            "=============== LOG TRACE REPORT ===============\nProcessed 1 log messages.\n");
  const std::string heap = run({"-p", "-i", "heap"}, leaky()).output;
  EXPECT_THAT(heap, testing::AllOf(Not(HasSubstr("LOG")), EndsWith(leaky_total)));
  for (const Strings& spelling : std::vector<Strings>{{"-piheap"},
                                                      {"-p", "-i=heap", "-t", "riscv32-esp-elf-"},
                                                      {"--print", "--inc=heap", "-w", "0", "--"}}) {
    EXPECT_EQ(run(spelling, leaky()).output, heap);
  }
}

TEST_F(SysviewCommand, DumpsEveryPacket) {
  const std::string output = run({"-d"}, leaky().packet(13, numbers({1, 1}))).output;
  for (const char* line :
       {"EVENT[0]: 0.000000000 - core[0].svTraceStart(10), plen 0: []\n",
        "EVENT[3]: 0.003000000 - core[0].svTaskInfo(9), plen 0: [tid: 1, prio: 5, name: main]\n",
        "].esp_sysview_heap_trace_alloc(512), plen 3: [addr: 12288, size: 4, callers: []]\n",
        "].esp_sysview_heap_trace_free(513), plen 7: [addr: 12288, callers: [1107296272]]\n",
        "].svPrint(26), plen 9: [msg: hello\n, lvl: 0, unused: 0]\n",
        "].svSysTimeUs(13), plen 0: [time: 4294967297]\n"}) {
    EXPECT_THAT(output, HasSubstr(line));
  }
}

TEST_F(SysviewCommand, NamesRtosCallsFromAMapOrFromEspIdf) {
  const Trace trace = Trace{}.packet(34, numbers({7})).packet(99, numbers({1}));
  const Outcome unnamed = run({"-d"}, trace);
  EXPECT_THAT(unnamed.output, HasSubstr("SysViewEvent(34), plen 1: []"));
  EXPECT_THAT(unnamed.errors, HasSubstr("set IDF_PATH or give --events-map"));

  std::filesystem::create_directories(directory().path("tools/esp_app_trace"));
  std::ofstream{directory().path("tools/esp_app_trace/SYSVIEW_FreeRTOS.txt")}
      << "34 nap ticks=%u\n";
  const Outcome named = run({"-d"}, trace);
  EXPECT_THAT(named.output, HasSubstr("nap(34), plen 1: [ticks: 7]"));
  EXPECT_THAT(named.output, HasSubstr("SysViewEvent(99)"));
  EXPECT_EQ(named.errors, "");

  const json document = json::parse(run({"-j", "-e", save("34\tdoze for=%t\r\n")}, trace).output);
  EXPECT_EQ(document["streams"]["os"], json::parse(R"({"doze": 34})"));
  EXPECT_EQ(document["events"][3]["params"], json::parse(R"({"for": 7})"));
}

TEST_F(SysviewCommand, ResolvesCallersInAnElfFile) {
  const std::string elf = test::fixture("firmware.elf");
  const Outcome outcome = run({"-b", elf}, leaky());
  EXPECT_THAT(outcome.output, HasSubstr("by: \n/project/main.c:10\n/project/main.c:20\n\n["));
  EXPECT_THAT(outcome.output, HasSubstr("by: \n??:0\n\n" + leaky_total));
  EXPECT_EQ(outcome.errors, "");
  EXPECT_EQ(run({save(leaky().file()), elf}).output, outcome.output);
  EXPECT_THAT(run({"-b", elf}, Trace{}.allocate(0x1000, 1, {0x50000000})).errors,
              HasSubstr("is it this firmware's?"));
}

TEST_F(SysviewCommand, WritesTheScriptsJson) {
  const std::string output = run({"-j"}, leaky()).output;
  const json document = json::parse(output);
  EXPECT_EQ(output, document.dump(4) + "\n");
  EXPECT_EQ(document["version"], "1.0");
  EXPECT_EQ(document["streams"]["heap"], json::parse(R"({"alloc": 512, "free": 513})"));
  EXPECT_EQ(document["streams"]["log"]["print"], 26);
  EXPECT_EQ(document["streams"]["system"]["SYS_INIT"], 24);

  const json& events = document["events"];
  ASSERT_EQ(events.size(), 14);
  EXPECT_EQ(events[6], json::parse(R"({"core_id": 0, "ctx_name": "main", "id": 512, "ts": 0.01,
      "in_irq": false, "addr": "0x2000", "size": 16, "callers": ["0x42000000", "0x42000010", "0x0"]})"));
  EXPECT_EQ(events[7], json::parse(R"({"core_id": 0, "ctx_name": "main", "id": 26, "ts": 0.011,
      "in_irq": false, "msg": "hello\n", "lvl": 0})"));
  EXPECT_EQ(events[8], events[7]);
  EXPECT_EQ(events[10], json::parse(R"({"core_id": 0, "ctx_name": "SysTick", "id": 2, "ts": 0.013,
      "in_irq": true, "params": {"irq_num": 5}})"));
  EXPECT_EQ(events[11]["size"], 0);

  EXPECT_THAT(run({"-j", "-p"}, leaky()).output, EndsWith("by: 0x50000000\n" + output));
}

TEST_F(SysviewCommand, KeepsTheDevicesTextAsText) {
  Trace trace;
  trace.name_task(1, "a\x1b[2J\n").run(1).allocate(0x1000, 1).log("\x1b]0;x\a\"é😀\xff\n");
  const std::string output = run({"-p", "-d"}, trace).output;
  EXPECT_THAT(output, HasSubstr("from task \"a\\x1b[2J"));
  EXPECT_EQ(output.find_first_of("\x1b\a\xff"), std::string::npos);
  EXPECT_EQ(json::parse(run({"-j"}, trace).output)["events"].back()["msg"],
            "\x1b]0;x\a\"é😀\uFFFD\n");

  const std::string coloured = "\x1b[0;32mI (5) app: up\x1b[0m\n";
  EXPECT_THAT(run({"-p"}, Trace{}.log(coloured)).output, HasSubstr(coloured));
}

TEST_F(SysviewCommand, MatchesFreesWithAllocations) {
  const std::string clean = "OK - Heap errors was not found.\n";
  const std::vector<std::pair<Trace, std::string>> cases{
      {Trace{}, "Processed 0 heap events.\n" + clean},
      {Trace{}.allocate(0, 9).allocate(0, 9).free(0), "Processed 3 heap events.\n" + clean},
      {Trace{}.free(0x1000).allocate(0x2000, 4).free(0x2000), clean},
      {Trace{}.allocate(0x1000, 4).allocate(0x1000, 6), "Found 6 leaked bytes in 1 blocks.\n"},
      {Trace{}.allocate(0x1000, 4).free(0x1005).free(0xfff),
       "by: \nFound 4 leaked bytes in 1 blocks.\n"},
      {Trace{}.allocate(0x1000, 4).free(0x1004),
       "Possible wrong free operation found\n[0.004000000] HEAP: Freed bytes @ 0x1004 from task "
       "\"IDLE0\" on core 0 by: \nFound 4 leaked bytes in 1 blocks.\n"},
  };
  for (const auto& [trace, ending] : cases) {
    const Outcome outcome = run({"-i", "heap"}, trace);
    EXPECT_THAT(outcome.output, EndsWith(ending));
    EXPECT_EQ(outcome.output.find("wrong") == std::string::npos,
              ending.find("wrong") == std::string::npos);
    EXPECT_EQ(outcome.errors, "");
    EXPECT_EQ(outcome.status, 0);
  }
}

TEST_F(SysviewCommand, WarnsOfWhatItDidNotRead) {
  const std::vector<std::pair<std::string, std::string>> cases{
      {leaky().lose(7).file(), "the device lost packets (7)"},
      {leaky().file() + "\x80\x04", "the trace is cut off"},
      {leaky().packet(512).file(), "the trace has unreadable packets"},
      {leaky().packet(600).file(), "events of other modules"},
  };
  for (const auto& [file, warning] : cases) {
    const Outcome outcome = run({save(file)});
    EXPECT_THAT(outcome.output, HasSubstr(leaky_total));
    EXPECT_THAT(outcome.errors, StartsWith("[WARNING] " + warning));
    EXPECT_EQ(outcome.status, 0);
    EXPECT_EQ(run({"-v", "0", save(file)}).errors, "");
  }
}

TEST_F(SysviewCommand, NamesTheCauseOfBadInput) {
  const std::string good = save(leaky().file());
  const std::string log_only = save(Trace{""}.log("hello").file());
  const Port port;
  const std::vector<std::pair<Strings, std::string>> cases{
      {{}, "no trace to read"},
      {{directory().path("missing")}, "missing: No such file"},
      {{directory().root()}, "Is a directory"},
      {{save("")}, "is empty"},
      {{save("a serial log")}, "is not a SystemView trace"},
      {{log_only}, "no heap tracing"},
      {{good, "--nonsense"}, "'--nonsense' is not an option"},
      {{good, "-b"}, "'-b' needs a value"},
      {{good, "-b", good}, "is not an ELF file"},
      {{good, "-b", directory().path("missing")}, "cannot open"},
      {{good, "-e", save("no map")}, "is not an events map"},
      {{good, "-i", "stack"}, "heap, log, func or all"},
      {{good, "-w", "soon"}, "--tmo takes seconds"},
      {{good, "-v", "5"}, "from 0 to 4"},
      {{"odd://"}, "is not a path or a"},
      {{"tcp://"}, "needs a port"},
      {{port.url("")}, "is not at localhost"},
      {{port.url(), "-w", "0.01"}, port.url() + " is empty"},
  };
  for (const auto& [arguments, cause] : cases) {
    const Outcome outcome = run(arguments);
    EXPECT_THAT(outcome.errors, testing::AllOf(StartsWith("[ERROR] "), HasSubstr(cause)));
    EXPECT_THAT(outcome.output, Not(HasSubstr("OK")));
    EXPECT_EQ(outcome.status, 2) << cause;
  }
  EXPECT_EQ(run({"-i", "log", log_only}).status, 0);
  EXPECT_THAT(run({"--help"}).output, HasSubstr("--to-json"));
}

TEST_F(SysviewCommand, ReadsUrlsAndStandardInput) {
  const std::string path = save(leaky().files(Layout::concatenated).front());
  EXPECT_THAT(run({"file://" + path}).output, HasSubstr(leaky_total));
  start({"-"}, path);
  EXPECT_THAT(finish().output, HasSubstr(leaky_total));
}

TEST_F(SysviewCommand, FollowsAGrowingFileUntilInterrupted) {
  const std::string before = leaky().file();
  const std::string path = save(before);
  start({"-p", "-w", "-1", path});
  ASSERT_TRUE(await("output", "@ 0x1000"));
  std::ofstream{path, std::ios::app} << leaky().free(0x1000).file().substr(before.size());
  ASSERT_TRUE(await("output", "Freed bytes @ 0x1000"));
  interrupt();
  const Outcome outcome = finish();
  EXPECT_THAT(outcome.output, HasSubstr("Found 16 leaked bytes in 1 blocks."));
  EXPECT_THAT(outcome.errors, HasSubstr("reading was interrupted"));
  EXPECT_EQ(outcome.status, 0);
}

TEST_F(SysviewCommand, ListensForTcpAndIgnoresAProbe) {
  Port port;
  start({"-p", "-v", "3", port.url()});
  ASSERT_TRUE(await("errors", "Parse trace from"));
  port.connection().close();
  Descriptor peer = port.connection();
  send_all(peer, leaky().file());
  ASSERT_TRUE(await("output", "LOG: hello"));
  peer.close();
  const Outcome outcome = finish();
  EXPECT_EQ(outcome.output, run({"-p"}, leaky()).output);
  EXPECT_EQ(outcome.status, 0);
}

TEST_F(SysviewCommand, KeepsItsLinesWhenTheElfFileIsOverwritten) {
  const test::ScratchDirectory build;
  const std::string elf = build.file("app.elf", test::content_of(test::fixture("firmware.elf")));
  Port port;
  start({"-b", elf, "-v", "3", port.url()});
  ASSERT_TRUE(await("errors", "Parse trace from"));
  ASSERT_EQ(build.file("app.elf", ""), elf);
  send_all(port.connection(), leaky().file());
  EXPECT_THAT(finish().output, HasSubstr("by: \n/project/main.c:10\n/project/main.c:20\n"));
}

TEST_F(SysviewCommand, ConnectsToATcpServer) {
  Port port;
  ASSERT_EQ(listen(port.holder().number(), 1), 0);
  start({"-v", "3", port.url("127.0.0.1")});
  ASSERT_TRUE(await("errors", "Parse trace from"));
  send_all(Descriptor{accept(port.holder().number(), nullptr, nullptr)}, leaky().file());
  EXPECT_THAT(finish().output, HasSubstr(leaky_total));
}

TEST_F(SysviewCommand, ReceivesDatagrams) {
  Port port{SOCK_DGRAM};
  port.holder().close();
  start({"-p", "-v", "3", port.url()});
  ASSERT_TRUE(await("errors", "Parse trace from"));
  const Descriptor peer = port.connection();
  send_all(peer, leaky().file().substr(0, 100));
  send_all(peer, leaky().file().substr(100));
  ASSERT_TRUE(await("output", "@ 0x1000"));
  interrupt();
  EXPECT_THAT(finish().output, HasSubstr(leaky_total));
}

/// Core 0's part is more than a pipe or a connection holds.
Trace lopsided() {
  Trace trace = leaky();
  for (int count = 0; count < 1000; ++count) {
    trace.packet(99, std::string(16'000, 'x'));
  }
  return trace.allocate(0x5000, 100).on_core(1).free(0x2000).free(0x1000);
}

TEST_F(SysviewCommand, TakesOneCoresConnectionWhileItWaitsForTheOther) {
  Port first;
  Port second;
  start({"-v", "3", first.url(), second.url()});
  ASSERT_TRUE(await("errors", "Parse trace from '" + second.url()));
  send_all(first.connection(), lopsided().file(0));
  send_all(second.connection(), lopsided().file(1));
  EXPECT_THAT(finish().output, HasSubstr("Found 100 leaked bytes in 1 blocks."));
}

TEST_F(SysviewCommand, TakesOneCoresPipeWhileItWaitsForTheOther) {
  const Strings pipes{directory().path("core0"), directory().path("core1")};
  ASSERT_EQ(mkfifo(pipes[0].c_str(), 0600) + mkfifo(pipes[1].c_str(), 0600), 0);
  start(pipes);
  std::ofstream{pipes[0]} << lopsided().file(0);
  std::ofstream{pipes[1]} << lopsided().file(1);
  EXPECT_THAT(finish().output, HasSubstr("Found 100 leaked bytes in 1 blocks."));
}

TEST_F(SysviewCommand, RealCapturesGiveTheirRightAnswers) {
  const std::string answers = test::content_of(CAPTURE_DIR "/expected.json");
  if (answers.empty()) {
    GTEST_SKIP() << "ESP-IDF's captures are not part of heapvet, and are not in " CAPTURE_DIR;
  }
  const json captures = json::parse(answers);
  ASSERT_FALSE(captures.empty());
  for (const json& capture : captures) {
    SCOPED_TRACE(capture.dump());
    Strings paths;
    for (const json& file : capture["files"]) {
      paths.push_back(CAPTURE_DIR "/" + file.get<std::string>());
    }
    const Outcome outcome = run(paths);
    EXPECT_THAT(outcome.output,
                HasSubstr("Processed " + capture["heap_events"].dump() + " heap events."));
    EXPECT_THAT(outcome.output,
                HasSubstr("Found " + capture["leaked_bytes"].dump() + " leaked bytes in " +
                          capture["leaked_blocks"].dump() + " blocks."));
    EXPECT_EQ(outcome.errors, "");
    EXPECT_EQ(outcome.status, 0);
  }
}

}  // namespace
}  // namespace heapvet::svdat_test
