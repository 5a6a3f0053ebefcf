// `heapvet diff`, budgets, and reports on a folder of devices.
#include <gtest/gtest.h>
#include <unistd.h>

#include "tests/report/harness.hpp"
#include "tests/run/harness/scenario.hpp"

namespace heapvet::run_test {
namespace {

struct Held {
  int bytes;
  /// As a monitor decodes it: "read at main/sensor.c:41". Empty for no symbols.
  std::string place;
  int pc = 0;
};

/// A log with one whole dump.
std::string dump_of(const std::vector<Held>& blocks) {
  std::string log = std::to_string(blocks.size()) + " allocations trace (100 entry buffer)\n";
  int total = 0;
  int index = 100;
  for (const auto& [bytes, place, pc] : blocks) {
    const std::string caller = "0x42000" + std::to_string(pc != 0 ? pc : index);
    log += std::to_string(bytes) + " bytes (@ 0x3fc" + std::to_string(index++) +
           "00) allocated CPU 0 ccount 0x00001000 caller " + caller + '\n';
    if (!place.empty()) {
      log.append(caller).append(": ").append(place).append("\n");
    }
    total += bytes;
  }
  const std::string count = std::to_string(blocks.size());
  return log + std::to_string(total) + " bytes 'leaked' in trace (" + count +
         " allocations)\ntotal allocations " + count + " total frees 0\n";
}

const std::string overflow =
    "CORRUPT HEAP: Bad tail at 0x3fc90d0d. Expected 0xbaad5678 got 0xbaad5600\n";

class Gate : public CommandTest {
 public:
  /// In `script`, `heapvet` is the tool.
  Outcome sh(const std::string& script) {
    return run_process({"sh", "-c", R"(PATH="$(dirname "$0"):$PATH"; )" + script, HEAPVET_TOOL},
                       directory.path());
  }

  void expect(const std::string& script, int status, const std::vector<std::string>& parts) {
    SCOPED_TRACE(script);
    const Outcome outcome = sh(script);
    EXPECT_EQ(outcome.status, status) << outcome.output << outcome.errors;
    expect_parts(outcome.output + outcome.errors, parts);
  }

  /// What jq makes of the JSON of a command.
  std::string query(const std::string& command, const std::string& filter) {
    return sh(command + " --json - | jq -jc '" + filter + "'").output;
  }

  /// Builds and runs a program in a checkout of its own, and leaves NAME.json.
  void build_and_run(const std::string& name, const std::string& flags, const std::string& source) {
    file(name + "/src/app.c", source);
    const Outcome built = sh("cd " + name + " && " C_COMPILER " -w -fno-builtin " + flags +
                             " src/app.c -o app && heapvet run --json ../" + name + ".json ./app");
    ASSERT_EQ(built.status, 1) << built.errors;
  }
};

using Diff = Gate;
using Budgets = Gate;
using Folder = Gate;

const std::string app = R"(#include <stdlib.h>
void* volatile sink;
static void remember(int bytes) { sink = malloc(bytes); sink = 0; }
__attribute__((noinline)) static void label(int bytes, int end) {
  volatile char* text = malloc(bytes);
  text[end] = 0;
  free((char*)text);
}
int main(void) {
  for (int round = 0; round < ROUNDS; ++round) remember(40);
  label(8, END);
  return 0;
}
)";

TEST_F(Diff, SurvivesARebuildAndFailsOnWhatGotWorse) {
  build_and_run("base", "-g -O0 -DROUNDS=3 -DEND=8", app);
  build_and_run("moved", "-g -O3 -no-pie -DROUNDS=3 -DEND=8", "\n\n\nint padding[99];\n" + app);
  build_and_run("fixed", "-g -O2 -DROUNDS=2 -DEND=7", app);
  build_and_run("bare", "-O0 -DROUNDS=3 -DEND=8", app);
  expect("nm moved/app", 0, {"label.constprop"});
  const std::string same =
      "heapvet: no new fault, and no new or grown leak; 1 fault as before; 1 leak as before\n";
  expect("heapvet diff base.json moved.json", 0, {"peak use: 128 bytes, as before\n", same});
  expect("heapvet diff bare.json moved.json", 0, {same});
  expect("heapvet diff base.json - <fixed.json", 0,
         {"src/app.c:5: gone overflow in label: ",
          "src/app.c:3: shrunk leak in remember: 80 bytes in 2 blocks not freed, from 120",
          "peak use: 88 bytes, down 40 from 128\n"});
  expect("heapvet diff fixed.json moved.json", 1,
         {"src/app.c:9: new overflow: an 8-byte block allocated here was overwritten",
          "src/app.c:7: grown leak: 120 bytes in 3 blocks not freed, from 80 bytes in 2 blocks",
          "heapvet: 1 new fault; 1 leak grown\n"});
  EXPECT_EQ(query("heapvet diff fixed.json base.json",
                  "[.comparison, .peak_change_bytes, (.faults[] | .change, .kind, .function), "
                  "(.sites[] | .change, .function, .old.bytes, .new.bytes)]"),
            R"(["worse",40,"new","overflow","label","grown","remember",80,120])");
}

TEST_F(Diff, MatchesByFunctionAndFile) {
  struct Case {
    std::vector<Held> before;
    std::vector<Held> after;
    std::string changes;
  };
  const std::vector<Case> cases{
      {{{8, "f at /ci/1/a.c:5"}}, {{8, "f at C:\\work\\a.c:9", 777}}, R"(["unchanged"])"},
      {{{8, "f at a.c:5"}}, {{8, "f.isra.0 at a.c:5"}}, R"(["unchanged"])"},
      {{{8, "f at a.c:5"}}, {{8, "f at data.c:5"}}, R"(["new","gone"])"},
      {{{8, "f at a.c:5"}}, {{8, "g at a.c:5"}}, R"(["new","gone"])"},
      {{{8, "f at a.c:5"}}, {{8, "f at a.c:5"}, {4, "f at a.c:6"}}, R"(["grown"])"},
      {{{8, "f at a.c:5"}}, {{4, "f at a.c:5"}, {4, "f at a.c:5"}}, R"(["grown"])"},
      {{{8, "f at /1/net/a.c:5"}, {4, "f at /1/usb/a.c:5"}},
       {{4, "f at /2/net/a.c:5"}, {8, "f at /2/usb/a.c:5"}},
       R"(["grown","shrunk"])"},
      {{{8, "f at /1/usb/a.c:5"}},
       {{4, "f at /2/net/a.c:5"}, {8, "f at /2/usb/a.c:5"}},
       R"(["new","unchanged"])"},
      {{{8, ""}}, {{8, ""}}, R"(["unchanged"])"},
      {{{8, ""}}, {{8, ""}, {4, ""}}, R"(["new","unchanged"])"},
      {{{8, ""}}, {{8, "", 777}}, R"(["undecided"])"},
      {{{8, ""}}, {{8, "f at a.c:5"}}, R"(["undecided"])"},
      {{{8, ""}}, {{9, "", 777}}, R"(["grown"])"},
      {{}, {{8, ""}}, R"(["new"])"}};
  for (const auto& [before, after, changes] : cases) {
    file("old.log", dump_of(before));
    file("new.log", dump_of(after));
    EXPECT_EQ(query("heapvet diff old.log new.log", "[.sites[].change]"), changes)
        << dump_of(before) << dump_of(after);
  }
}

TEST_F(Diff, TakesEachLogWithItsOwnElf) {
  const std::string logs = firmware("unoptimized.log") + ' ' + firmware("optimized.log");
  const std::string new_elf = " --new-elf " + firmware("optimized.elf");
  expect("heapvet diff " + logs + new_elf + " --old-elf " + firmware("unoptimized.elf"), 0,
         {"1 fault as before; 1 leak as before"});
  expect("heapvet diff " + logs + new_elf, 2, {"without symbols on both sides", "cannot tell"});
  sh("heapvet report --json old.json " + firmware("unoptimized.log") + " --elf " +
     firmware("unoptimized.elf"));
  expect("heapvet diff --all old.json " + firmware("optimized.log") + new_elf, 0,
         {marked("WRAPPER") + ": unchanged leak in take_buffer: 48 bytes"});
}

TEST_F(Diff, CountsASecondFaultyLineInAFunctionAsNew) {
  sh("heapvet report " HEAPVET_SOURCE_DIR "/examples/greenhouse.log --json old.json");
  sh("jq '.faults += .faults' old.json >twice.json");
  sh("jq '.faults[1].explanation.location.line = 90' twice.json >new.json");
  expect("heapvet diff old.json twice.json", 0, {"1 fault as before"});
  expect("heapvet diff old.json new.json", 1, {"1 new fault"});
  sh("jq '.faults[] |= {kind}' old.json >bare.json");
  sh(R"(jq '.faults += [{kind: "overflow", address: "0x10"}]' bare.json >more.json)");
  expect("heapvet diff bare.json bare.json", 0, {"matched by address, size or kind alone"});
  expect("heapvet diff bare.json more.json", 1, {"new overflow: at 0x10"});
}

TEST_F(Diff, CountsASecondWayIntoAFaultyHelperAsNew) {
  const std::string source = R"(#include <stdlib.h>
static char* make(int bytes) { return malloc(bytes); }
static void one(int depth) {
  if (depth != 0) return one(depth - 1);
  volatile char* text = make(8);
  text[8] = 0;
  free((char*)text);
}
static void two(void) { volatile char* text = make(40); text[40] = 0; free((char*)text); }
int main(void) { one(0); MORE; }
)";
  build_and_run("base", "-g -DMORE=", source);
  build_and_run("deeper", "-g '-DMORE=one(2)'", source);
  build_and_run("second", "-g '-DMORE=two()'", source);
  expect("heapvet diff base.json deeper.json", 0, {"1 fault as before"});
  expect("heapvet diff base.json second.json", 1, {"new overflow: a 40-byte block"});
}

TEST_F(Diff, TellsFaultsWithoutAStackApartByWhatTheyWere) {
  const auto failure = [](const std::string& bytes) {
    return dump_of({}) + "E (10) x: failed to allocate " + bytes +
           " bytes with 0x1800 capabilities\n";
  };
  file("logs/a.log", failure("100"));
  file("logs/b.log", failure("90000"));
  file("logs/c.log", failure("90000"));
  expect("heapvet diff logs/a.log logs/b.log", 2, {"cannot tell"});
  expect("heapvet diff logs/b.log logs/c.log", 0, {"1 fault as before"});
  EXPECT_EQ(query("heapvet report logs", "[.faults[] | .request.bytes, .device_count]"),
            "[90000,2,100,1]");
}

TEST_F(Diff, KnowsAFaultWithAndWithoutItsOwner) {
  const std::string fault =
      "CORRUPT HEAP: Bad tail at 0x3fc10008. Expected 0xbaad5678 got 0xbaad5600\n"
      "assert failed: multi_heap_free multi_heap_poisoning.c:279 (head != NULL)\n"
      "Backtrace: 0x42002000:0x3fc98020\n0x42002000: drop at a.c:10\n";
  file("logs/1.log", dump_of({}) + fault);
  file("logs/2.log", dump_of({{8, "f at a.c:5"}}) + fault);
  file("logs/3.log", dump_of({{8, "g at a.c:7"}}) + fault);
  const auto changes = [&](const std::string& logs) {
    return query("cd logs; heapvet diff " + logs, "[.faults[].change]");
  };
  EXPECT_EQ(changes("1.log 2.log"), R"(["unchanged"])");
  EXPECT_EQ(changes("2.log 1.log"), R"(["unchanged"])");
  EXPECT_EQ(changes("2.log 3.log"), R"(["new","gone"])");
  EXPECT_EQ(query("heapvet report logs", "[.faults[] | .explanation.location.function, .devices]"),
            R"(["f",["1.log","2.log"],"g",["3.log"]])");
}

TEST_F(Diff, SaysWhatMayHaveMisledIt) {
  file("wifi.log", dump_of({{8, "init at /fw/wifi/util.c:5"}}));
  file("ble.log", dump_of({{8, "init at /fw/ble/util.c:5"}}));
  file("renamed.log", dump_of({{8, "start at /fw/ble/util.c:5"}}));
  expect("heapvet diff wifi.log ble.log", 0,
         {"/fw/wifi/util.c and /fw/ble/util.c were taken for one file"});
  expect("heapvet diff ble.log renamed.log", 1, {"Exactly as much is gone from init."});

  sh("heapvet run --json whole.json -- sh -c 'exit 0'");
  sh("heapvet run --json failed.json -- sh -c 'exit 3'");
  sh("heapvet run --json ended.json -- sh -c 'kill $$'");
  expect("heapvet diff whole.json failed.json", 0, {"exited with status 3, unlike that of whole"});
  expect("heapvet diff whole.json ended.json", 2, {"was ended by SIGTERM", "cannot tell"});
  expect("heapvet diff ended.json ended.json", 0, {"no new fault"});

  sh(R"(mkdir runs; jq '.growth = [{bytes: 900, blocks: 9, bytes_per_hour: 5, stack: [{function: "log"}],)"
     R"( explanation: {location: {function: "log"}}}]' whole.json >runs/grows.json)");
  expect("heapvet diff whole.json runs/grows.json", 0, {"grows in log, to 900 bytes in 9 blocks"});
  expect("heapvet diff runs/grows.json runs/grows.json | grep grows", 1, {});
  expect("heapvet report runs", 0, {"grows.json: memory that is not lost grows"});
}

TEST_F(Diff, FailsOnANewBrokenErrorPath) {
  const std::string run = " -- " + built_program("error_paths");
  sh("heapvet run --fail-each --json old.json" + run + " careful");
  sh("heapvet run --fail-each --json new.json" + run + " careless");
  sh("heapvet run --json plain.json" + run + " careless");
  expect("heapvet diff old.json new.json", 1, {": new error-path: the program crashes if"});
  expect("heapvet diff new.json new.json", 0, {"as before"});
  expect("heapvet diff new.json plain.json", 2, {"error paths were not tried in plain.json"});
}

TEST_F(Diff, IsNeverCleanAboutWhatItDidNotSee) {
  const std::string whole = dump_of({{8, "f at a.c:5"}, {4, "g at a.c:9"}});
  file("whole.log", whole);
  file("cut.log", whole.substr(0, whole.find("4 bytes")));
  file("fault.log", overflow);
  file("crash.log", whole + "abort() was called at PC 0x42000999 on core 0\n");
  file("blind.log", "3 allocations trace (100 entry buffer)\n");
  expect("heapvet diff whole.log cut.log", 2, {"cut.log is incomplete: ", "cannot tell"});
  expect("heapvet diff cut.log whole.log", 1, {"1 new leak", "the comparison is incomplete"});
  expect("heapvet diff fault.log whole.log", 2, {"leaks were not sought in fault.log"});
  expect("heapvet diff whole.log fault.log", 1, {"heapvet: 1 new fault; the comparison is"});
  expect("heapvet diff whole.log crash.log", 2, {"new crash: ", "crash.log has a new crash"});
  expect("heapvet diff whole.log blind.log", 2, {"nothing can be compared with blind.log"});
  expect("heapvet diff whole.log missing.log", 2, {"cannot open missing.log"});
  expect("heapvet diff whole.log", 2, {"NEW is required"});
  expect("heapvet diff - -", 2, {"only one of OLD and NEW"});
  expect("heapvet diff whole.log cut.log --json whole.log", 2, {"it is an input"});
}

TEST_F(Budgets, LetLeaksPassUpToTheLimitAndFaultsNever) {
  file("a.log", dump_of({{1024, "f at a.c:5"}}));
  file("fault.log", dump_of({{8, "f at a.c:5"}}) + overflow);
  expect("heapvet report a.log --max-leaked 1K --json a.json", 0,
         {"a.c:5: outstanding", "budget: 1024 bytes leaked, within the 1024 bytes of --max-leaked",
          "; within --max-leaked\n"});
  expect("heapvet report a.log --max-leaked 1023", 1, {"1 over the 1023 bytes of --max-leaked"});
  expect("heapvet report a.json --max-leaked 0", 1, {"outstanding); over --max-leaked\n"});
  expect("heapvet report fault.log --max-leaked 1M", 1, {"1 fault", "within --max-leaked"});
  expect("heapvet report a.log --max-leaked -1", 2, {"--max-leaked takes a size"});
  expect("heapvet report a.log --max-peak 1.5K", 2, {"--max-peak takes a size"});
  EXPECT_EQ(query("heapvet report a.log --max-leaked 2KiB", ".budgets | map(del(.message))"),
            R"([{"subject":"leaked","limit_bytes":2048,"bytes":1024,"outcome":"met"}])");
}

TEST_F(Budgets, HoldForARun) {
  build_and_run("app", "-g -DROUNDS=3 -DEND=7", app);
  expect("heapvet run --max-leaked 120 --max-peak 128 app/app", 0,
         {"128 bytes at the peak, within", "within --max-peak; within --max-leaked\n"});
  expect("heapvet run --max-leaked 120 --max-peak 127 app/app", 1, {"1 over the 127 bytes"});
  expect("heapvet run --max-peak 1M app/app", 1, {"120 bytes in 3 blocks leaked"});
  expect("heapvet run --max-leaked 1M --max-peak 1M -- sh -c 'exit 7'", 7, {"within --max-peak"});
}

TEST_F(Budgets, AreAnErrorWhenTheInputCannotJudgeThem) {
  const std::string whole = dump_of({{8, "f at a.c:5"}, {4, "g at a.c:9"}});
  file("whole.log", whole);
  file("cut.log", whole.substr(0, whole.find("4 bytes")));
  file("crash.log", "abort() was called at PC 0x42000999 on core 0\n");
  expect("heapvet report cut.log --max-leaked 1K", 2, {"at least 8 bytes leaked, but the report"});
  expect("heapvet report cut.log --max-leaked 7", 1, {"over --max-leaked"});
  expect("heapvet report crash.log --max-leaked 1K", 2, {"cannot judge --max-leaked"});
  expect("heapvet report crash.log --max-peak 1K", 2, {"the input does not show the peak"});
  expect("heapvet report whole.log --max-peak 1K", 2, {"only the moments of its dumps"});
  expect("heapvet report whole.log --max-peak 11 --max-leaked 1K", 1, {"over --max-peak"});
  expect("heapvet run --max-peak 1G " + built_program("signals") + " killed", 2, {"cannot judge"});
}

TEST_F(Folder, MergesFindingsAndRanksThemByDevices) {
  file("logs/v1/a.log", dump_of({{8, "f at /v1/a.c:5"}, {9000, "big at /v1/b.c:1"}}));
  file("logs/v2/b.log", dump_of({{16, "f at /v2/a.c:7", 777}}) + overflow + overflow);
  file("logs/v2/deep/c.log", dump_of({{4, "f at /v2/a.c:7"}}) + overflow);
  file("logs/well.log", dump_of({}));
  file("logs/README.md", "Logs from the field.\n");
  file("logs/.git/old.log", overflow);
  sh("mkdir logs/empty; ln -s .. logs/v1/loop; ln -s v1/a.log logs/latest.log; mkfifo logs/pipe");
  for (int round = 0; round < 2; ++round) {
    expect("heapvet report logs --json logs/all.json", 1,
           {"On 2 of 4 devices: v2/b.log, v2/deep/c.log.",
            "/v2/a.c:7: outstanding: 28 bytes in 3 blocks allocated here were not freed\n"
            "  On 3 of 4 devices: v1/a.log, v2/b.log, v2/deep/c.log.\n",
            "skipped 1 file with no heap output: README.md",
            "heapvet: 3 of 4 devices affected; 1 fault; 9028 bytes in 4 blocks not freed"});
  }
  EXPECT_EQ(query("heapvet report logs/",
                  "[(.faults[] | .count, .devices), "
                  "(.leaks.sites[] | .device_count, .bytes), [.fleet.devices[].leaks.bytes]]"),
            R"([3,["v2/b.log","v2/deep/c.log"],3,28,1,9000,[9008,16,4,0]])");
  expect("heapvet report logs | grep -m1 outstanding:", 0, {"a.c:7"});
  expect("rm -r logs/v2; heapvet report logs --max-leaked 9008", 0, {"leaked on v1/a.log, within"});
  expect("heapvet report logs --json logs/well.log", 2, {"it is an input"});
}

TEST_F(Folder, CountsALogAndItsOwnReportOnce) {
  const std::string crash = "abort() was called at PC 0x42000999 on core 0\n";
  file("logs/a.log", dump_of({{8, "f at a.c:5"}}) + crash);
  sh("heapvet report logs/a.log --json logs/a.json; cp logs/a.json logs/other.json");
  expect("heapvet report logs", 1, {"On 2 of 2 devices: a.log, other.json.", "2 devices crashed"});
}

TEST_F(Folder, FindsTheBuildOfEachDevice) {
  file("logs/by_hash.log",
       hash_line(firmware("optimized.elf")) + read_file(firmware("optimized.log")));
  file("logs/old/beside.log", read_file(firmware("unoptimized.log")));
  file("logs/old/other.log", "ELF file SHA256: 0123abcde\n" + read_file(firmware("optimized.log")));
  file("logs/old/app.elf", read_file(firmware("unoptimized.elf")));
  file("logs/builds/2.elf", read_file(firmware("optimized.elf")));
  sh("heapvet report --json logs/stored.json " + firmware("eh_frame.log") + " --elf " +
     firmware("eh_frame.elf"));
  EXPECT_EQ(
      query("heapvet report logs",
            "[(.faults, .leaks.sites)[] | .explanation.location.function, .devices]"),
      R"(["read_sample",["by_hash.log","old/beside.log","stored.json"],null,["old/other.log"],)"
      R"("take_buffer",["by_hash.log","old/beside.log","stored.json"],null,["old/other.log"]])");
  expect("heapvet report logs", 1, {"old/other.log: no ELF file has the log's SHA256, 0123abcde"});
}

TEST_F(Folder, SaysWhatItCouldNotRead) {
  expect("mkdir logs; heapvet report logs", 2, {"the folder logs/ has no logs"});
  expect("echo hello >logs/notes; heapvet report logs", 2, {"has no file with heap output"});
  file("logs/a.log", "3 allocations trace (100 entry buffer)\n");
  expect("heapvet report logs", 2, {"logs/a.log:1: this dump is cut off"});
  file("logs/a.log", dump_of({}));
  expect("heapvet report logs", 0, {"0 of 1 device affected"});
  expect("heapvet report logs --address 10", 2, {"--address is about one device"});
  expect("gzip -k logs/a.log; ln -s nowhere logs/b.log; head -c 99 " HEAPVET_SOURCE_DIR
         "/tests/fixtures/reports/log.json >logs/c.json; heapvet report logs",
         2,
         {"logs/a.log.gz is compressed", "cannot open logs/b.log: No such file",
          "logs/c.json is a damaged report", "the report is incomplete"});
  if (geteuid() != 0) {
    expect(
        "mkdir -m 0 logs/locked; install -m 0 logs/a.log logs/d.log; heapvet report logs; rmdir "
        "logs/locked",
        0, {"cannot open logs/locked: Permission denied", "cannot open logs/d.log: Permission"});
  }
}

TEST_F(Folder, TakesHundredsOfDevicesOneAtATime) {
  file("logs/0.log", dump_of({{8, "f at a.c:5"}}));
  for (int device = 1; device < 400; ++device) {
    write_file(directory.path_of("logs/" + std::to_string(device) + ".log"),
               dump_of({{8, "f at a.c:5"}}));
  }
  expect("ulimit -n 32; heapvet report logs", 1,
         {"On 400 of 400 devices: 0.log, ", " and 395 more."});
}

}  // namespace
}  // namespace heapvet::run_test
