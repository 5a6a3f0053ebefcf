#include <gmock/gmock.h>

#include <algorithm>
#include <sstream>
#include <stdexcept>

#include "tests/run/harness/files.hpp"
#include "tests/run/harness/process.hpp"
#include "tests/run/harness/report.hpp"

namespace heapvet::run_test {
namespace {

using testing::ContainsRegex;
using testing::HasSubstr;
using testing::Not;
using testing::StartsWith;

constexpr int aborted = 134;

struct Reported : Outcome {
  Report report;
};

/// A program that has run, with both of its streams in one log, as a device's are.
class Device {
 public:
  explicit Device(const std::string& program, const std::string& scenario = "")
      : elf_(HEAPVET_BUILD_DIR "/" + program) {
    const Outcome outcome =
        run_process({"/bin/sh", "-c", R"(ulimit -c 0; exec "$0" "$1" 2>&1)", elf_, scenario},
                    directory_.path());
    log = outcome.output;
    status = outcome.status;
  }

  [[nodiscard]] Outcome heapvet(const std::string& command, Arguments more = {}) const {
    more.insert(more.begin(), {HEAPVET_TOOL, command, "-", "--elf", elf_});
    return run_process(more, HEAPVET_SOURCE_DIR, {.input = log});
  }

  [[nodiscard]] Reported report(Arguments more = {}) const {
    const std::string path = directory_.path_of("report.json");
    more.insert(more.end(), {"--json", path});
    return {heapvet("report", more), parse_report(read_file(path))};
  }

  /// The word that follows `label` in the log.
  [[nodiscard]] std::string after(const std::string& label) const {
    const std::size_t start = log.find(label);
    if (start == std::string::npos) {
      throw std::runtime_error{"there is no \"" + label + "\" in:\n" + log};
    }
    const std::string rest = log.substr(start + label.size());
    return rest.substr(0, rest.find_first_of(" .\n"));
  }

  std::string log;
  int status = 0;

 private:
  ScratchDirectory directory_;
  std::string elf_;
};

/// "dumps.c:12", for the first line that holds `text`.
std::string line_with(const std::string& path, const std::string& text) {
  const std::string source = read_file(HEAPVET_SOURCE_DIR "/" + path);
  const std::size_t position = source.find(text);
  if (position == std::string::npos) {
    throw std::runtime_error{"no line of " + path + " has " + text};
  }
  return path.substr(path.rfind('/') + 1) + ':' +
         std::to_string(std::ranges::count(source.substr(0, position), '\n') + 1);
}

std::string marked(const std::string& mark) {
  return mark.empty() ? "" : line_with("tests/examples/dumps.c", "/* " + mark + " */");
}

void expect_site(const Site& site, std::uint64_t bytes, std::uint64_t blocks,
                 const std::string& verdict, const std::string& mark) {
  EXPECT_EQ(site.bytes, bytes);
  EXPECT_EQ(site.blocks, blocks);
  EXPECT_EQ(site.verdict, verdict);
  EXPECT_THAT(locations_in(site.stack), testing::Contains(marked(mark)));
}

class Library : public testing::TestWithParam<std::string> {
 protected:
  static Device run(const std::string& scenario) {
    return Device{"tests/examples/dumps_" + GetParam(), scenario};
  }
};

INSTANTIATE_TEST_SUITE_P(Linked, Library, testing::Values("fixed", "pie"),
                         [](const auto& linked) { return linked.param; });

TEST_P(Library, TracesAreReadInBothModes) {
  for (const char* scenario : {"trace_leaks", "trace_all"}) {
    const Reported found = run(scenario).report();
    SCOPED_TRACE(found.output);
    EXPECT_FALSE(found.report.incomplete);
    EXPECT_EQ(found.report.heap_events, 5);
    ASSERT_EQ(found.report.leaks.sites.size(), 1);
    EXPECT_EQ(found.report.leaks.bytes, 120);
    EXPECT_EQ(found.report.leaks.blocks, 3);
    EXPECT_EQ(location_of(found.report.leaks.sites[0].stack), marked("TAKE"));
    EXPECT_EQ(location_of(found.report.leaks.sites[0].stack.at(1)), marked("TRACED"));
  }
  const Device device = run("trace_all");
  EXPECT_THAT(device.report({"--address", device.after("freed ")}).output,
              ContainsRegex("100-byte block.*which is free.*freed\n +give_back +tests/examples/" +
                            marked("GIVE_BACK")));
}

TEST_P(Library, DumpsOfAnAddedRegionAreRead) {
  const Reported found = run("trace_caps").report();
  EXPECT_FALSE(found.report.incomplete) << found.output;
  ASSERT_EQ(found.report.leaks.sites.size(), 1);
  expect_site(found.report.leaks.sites[0], 500, 1, "outstanding", "EXTERNAL");
  EXPECT_THAT(found.output, HasSubstr("It is in PSRAM."));
}

TEST_P(Library, BlocksThatTheDeviceFindsUnreachableAreLost) {
  Device device = run("lost");
  const Reported found = device.report();
  EXPECT_EQ(found.status, 1);
  EXPECT_FALSE(found.report.incomplete);
  ASSERT_EQ(found.report.leaks.sites.size(), 1) << device.log;
  expect_site(found.report.leaks.sites[0], 132, 3, "lost", "LOST");

  const std::size_t line = device.log.find("heapvet: lost");
  device.log.erase(line, device.log.find('\n', line) - line);
  EXPECT_TRUE(device.report().report.incomplete);
  EXPECT_EQ(run("unscanned").heapvet("report").status, 2);
}

TEST_P(Library, AFailureIsOneFaultWithItsHoldersAndSplitters) {
  const Reported found = run("fragmented").report();
  EXPECT_FALSE(found.report.incomplete);
  ASSERT_EQ(found.report.faults.size(), 1) << found.output;
  const Fault& fault = found.report.faults[0];
  EXPECT_EQ(fault.kind, "out-of-memory");
  EXPECT_EQ(fault.cause, "fragmented");
  EXPECT_EQ(location_of(fault.detected_by), marked("ASKER"));
  EXPECT_THAT(locations_in(fault.holders.sites.at(0).stack), testing::Contains(marked("HOLDER")));
  EXPECT_THAT(found.output, ContainsRegex("the block below.*" + marked("SPLITTER")));
}

TEST_P(Library, HeapInformationIsRead) {
  const Device device = run("info");
  std::istringstream figures{device.log};
  std::string row = "\n";
  for (int column = 0; column != 4; ++column) {
    std::string figure;
    figures >> figure;
    row += figure + (column == 3 ? "\n" : " +");
  }
  const Reported found = device.report();
  EXPECT_EQ(found.status, 0);
  EXPECT_FALSE(found.report.incomplete);
  EXPECT_THAT(found.output, ContainsRegex(row));
}

TEST_P(Library, AHeapDumpAndTheTaskTreeListTheBlocks) {
  for (const std::string scenario : {"blocks", "tasks"}) {
    const Device device = run(scenario);
    const Reported found = device.report({"--address", device.after("live ")});
    EXPECT_FALSE(found.report.incomplete);
    // Both count the canaries and the owner word.
    EXPECT_THAT(found.output, ContainsRegex("of a 1024-byte block at 0x[0-9a-f]+, which is live"));
    EXPECT_THAT(found.output,
                ContainsRegex(scenario == "tasks" ? "\nTmr Svc +1024 +1024\n" : "\nas dumped "));
  }
}

TEST_P(Library, SiteDumpsTellALeakFromABuffer) {
  const Reported found = run("sites").report();
  SCOPED_TRACE(found.output);
  EXPECT_EQ(found.status, 1);
  EXPECT_FALSE(found.report.incomplete);
  ASSERT_EQ(found.report.leaks.sites.size(), 2);
  expect_site(found.report.leaks.sites[0], 5000, 1, "outstanding", "STEADY");
  expect_site(found.report.leaks.sites[1], 108, 3, "growing", "GROWING");
  EXPECT_THAT(found.output, Not(HasSubstr("Each block")));
}

TEST_P(Library, ASiteDumpIsHeldToItsTotals) {
  Device device = run("sites");
  const std::size_t line = device.log.rfind("heapvet: site holds");
  device.log.erase(line, device.log.find('\n', line) - line);
  EXPECT_THAT(device.report().output, HasSubstr("the device counted 5108 bytes in 4 blocks at 2"));
  device.log.resize(line);
  const Reported cut = device.report();
  EXPECT_TRUE(cut.report.incomplete);
  EXPECT_THAT(cut.output, HasSubstr("ends without its totals"));
}

TEST_P(Library, SiteDumpsAreNotComparedAcrossARestart) {
  Device device = run("sites");
  device.log.insert(device.log.rfind("sites at ", device.log.rfind("sites at ") - 1) + 9, "9");
  EXPECT_EQ(device.report().report.leaks.sites.at(1).verdict, "outstanding");
}

TEST_P(Library, AFullSiteTableNamesItsOption) {
  const Reported found = run("too_many_sites").report();
  EXPECT_FALSE(found.report.incomplete);
  EXPECT_EQ(found.report.leaks.bytes, 512);
  EXPECT_THAT(found.output, HasSubstr("Raise CONFIG_HEAPVET_SITE_COUNT."));
}

struct FaultCase {
  const char* scenario;
  const char* kind;
  /// Marks in dumps.c.
  const char* blamed;
  const char* allocated;
  const char* freed;
  const char* noticed;
  const char* words;
};

constexpr FaultCase fault_cases[] = {
    {"overflow", "overflow", "TAKE", "TAKE", "", "GIVE_BACK",
     "13-byte block allocated here.*string's terminator.*allocated by task \"a \"b\" c\"\n"},
    {"late_overflow", "overflow", "TAKE", "TAKE", "", "REALLOC",
     "3 bytes past its end.*skipped the first 2 bytes.*noticed in realloc"},
    {"underflow", "underflow", "TAKE", "TAKE", "", "GIVE_BACK", "1 byte before its start.*'x'"},
    {"use_after_free", "use-after-free", "GIVE_BACK", "TAKE", "GIVE_BACK", "CHECK",
     "32-byte block freed here.*at offset 8.*a NULL stored.*in an integrity check"},
    {"double_free", "double-free", "AGAIN", "TAKE", "GIVE_BACK", "AGAIN",
     "24-byte block that was already freed"},
    {"interior_free", "invalid-free", "GIVE_BACK", "TAKE", "", "GIVE_BACK",
     "16 bytes into a 64-byte block"},
    {"foreign_free", "invalid-free", "GIVE_BACK", "", "", "GIVE_BACK",
     "did not come from the heap"},
    {"poison_free", "invalid-free", "GIVE_BACK", "", "", "GIVE_BACK", "never initialized"},
    {"structure", "heap-structure", "WALK", "", "", "WALK", "own records were overwritten"},
};

TEST_P(Library, EachFaultIsOneAndNamesItsLines) {
  for (const FaultCase& expected : fault_cases) {
    const Device device = run(expected.scenario);
    const Reported found = device.report();
    SCOPED_TRACE(device.log + found.output);
    EXPECT_EQ(found.status, 1);
    EXPECT_FALSE(found.report.incomplete);
    ASSERT_EQ(found.report.faults.size(), 1);
    const Fault& fault = found.report.faults[0];
    EXPECT_EQ(fault.kind, expected.kind);
    // The stock line comes first, if there is one.
    EXPECT_EQ(fault.address, device.after(" at "));
    EXPECT_EQ(location_of(fault.allocated_by), marked(expected.allocated));
    EXPECT_EQ(location_of(fault.freed_by), marked(expected.freed));
    EXPECT_EQ(location_of(fault.detected_by), marked(expected.noticed));
    EXPECT_THAT(found.output,
                StartsWith("tests/examples/" + marked(expected.blamed) + ": " + expected.kind));
    EXPECT_THAT(found.output, ContainsRegex(expected.words));
    EXPECT_THAT(found.output, testing::EndsWith("heapvet: 1 fault\n"));
  }
}

TEST_P(Library, TheFaultsOfOneCheckAreSeparate) {
  const Report found = run("two_faults").report().report;
  ASSERT_EQ(found.faults.size(), 2);
  EXPECT_EQ(location_of(found.faults[0].allocated_by.at(1)), marked("FIRST"));
  EXPECT_EQ(location_of(found.faults[1].allocated_by.at(1)), marked("SECOND"));
}

TEST_P(Library, ASavedSessionGivesTheSameFindings) {
  Device device = run("sites");
  device.log += run("two_faults").log + run("trace_all").log + run("double_free").log;
  const Outcome session = device.heapvet("monitor");
  EXPECT_THAT(session.output, HasSubstr("take at tests/examples/" + marked("TAKE") + "\n"));
  device.log = session.output + session.errors;
  const Reported again = device.report();
  EXPECT_THAT(again.output, HasSubstr("heapvet: 3 faults; 120 bytes in 3 blocks not freed"));
  EXPECT_FALSE(again.report.incomplete) << again.output;
  for (const Fault& fault : again.report.faults) {
    EXPECT_EQ(location_of(fault.allocated_by), marked("TAKE"));
  }
}

TEST(Example, LeakTracingFindsTheForgottenBuffer) {
  const Device device{"examples/leak_tracing"};
  EXPECT_EQ(device.status, 0);
  EXPECT_THAT(device.log, HasSubstr("144 bytes 'leaked' in trace (3 allocations)"));
  const Reported found = device.report();
  EXPECT_FALSE(found.report.incomplete);
  EXPECT_THAT(found.output,
              StartsWith("examples/" + line_with("examples/leak_tracing.c", "malloc(48)") +
                         ": growing: 144 bytes in 3 blocks"));
}

TEST(Example, CorruptionNamesTheShortAllocation) {
  const Device device{"examples/corruption"};
  EXPECT_EQ(device.status, aborted);
  EXPECT_THAT(device.log, StartsWith("before the copy: intact\nafter the copy: damaged\nCORRUPT"));
  const Reported found = device.report();
  EXPECT_THAT(found.output,
              StartsWith("examples/" + line_with("examples/corruption.c", "heap_caps_malloc(") +
                         ": overflow: a 13-byte block"));
  ASSERT_EQ(found.report.faults.size(), 1);
  EXPECT_EQ(location_of(found.report.faults[0].detected_by),
            line_with("examples/corruption.c", "heap_caps_free("));
}

TEST(Example, HooksCountAndTheFailureIsExplained) {
  const Device device{"examples/hooks"};
  EXPECT_EQ(device.status, 0);
  EXPECT_THAT(device.log, StartsWith("8960 bytes for DMA, 3 frees\nheapvet: no memory for"));
  EXPECT_THAT(device.log, HasSubstr("not shown\nheap_caps_malloc failed"));
  EXPECT_EQ(device.report().report.faults.size(), 1);
  EXPECT_THAT(device.heapvet("report").output,
              HasSubstr("a request for 256000 bytes with DMA failed: the heap is fragmented"));
}

TEST(Example, ScopesFailTheTestsThatLeakOrPeakAndNameTheLines) {
  const Device device{"examples/scoped_test", "--gtest_color=no"};
  EXPECT_EQ(device.status, 1);
  EXPECT_THAT(device.log, HasSubstr("OK ] Message.LeavesNothingBehind"));
  EXPECT_THAT(device.log, HasSubstr("FAILED  ] Message.SurvivesAFailedAllocation"));
  EXPECT_THAT(device.log, HasSubstr("FAILED  ] Message.FitsItsBudget"));
  const Report report = device.report().report;
  EXPECT_FALSE(report.incomplete);
  ASSERT_EQ(report.leaks.sites.size(), 1);
  EXPECT_EQ(report.leaks.bytes, 5);
  EXPECT_EQ(location_of(report.leaks.sites[0].stack),
            line_with("examples/scoped_test.cpp", "strdup"));
  ASSERT_EQ(report.faults.size(), 1);
  EXPECT_EQ(location_of(report.faults[0].detected_by),
            line_with("examples/scoped_test.cpp", "calloc"));
}

TEST(Example, BasicTaskTrackingShowsWhatAnEndedTaskHolds) {
  const Device device{"examples/task_tracking_basic"};
  EXPECT_EQ(device.status, 0);
  EXPECT_THAT(device.log, HasSubstr("DELETED: sampler, CURRENT MEMORY USAGE 144,"));
  const char* const rows = "\nmain +624 +624\nsampler +144 +4168 +deleted, but its memory is not";
  EXPECT_THAT(device.report().output, ContainsRegex(rows));
  Device table{"examples/task_tracking_basic"};
  table.log.resize(table.log.find("├ ALIVE"));
  EXPECT_THAT(table.report().output, ContainsRegex(rows));
}

TEST(Example, AdvancedTaskTrackingHoldsATaskToItsBudget) {
  const Device device{"examples/task_tracking_advanced"};
  EXPECT_EQ(device.status, 0);
  EXPECT_THAT(device.log, ContainsRegex("^main is over its budget\n  DRAM: 2 blocks, the largest "
                                        "at 0x3ff[0-9a-f]+\n  IRAM: 1 blocks"));
  const Outcome found = device.heapvet("report");
  EXPECT_EQ(found.status, 2);
  EXPECT_THAT(found.errors, HasSubstr("there is no heap output"));
}

}  // namespace
}  // namespace heapvet::run_test
