// JSON reports read back, and reports written whole. jq stands for the tools that users put them
// through.
#include <gtest/gtest.h>

#include "tests/report/harness.hpp"
#include "tests/run/harness/scenario.hpp"

namespace heapvet::run_test {
namespace {

const std::string greenhouse = HEAPVET_SOURCE_DIR "/examples/greenhouse.log";

/// The example of the design, with nothing added.
const std::string minimal = R"({"format": 1, "incomplete": false, "heap_events": 99,
  "faults": [{"kind": "overflow", "address": "0x3fc9a6d1", "allocated_by": [
      {"pc": "0x42000010", "function": "copy_topic", "file": "mqtt.c", "line": 88}],
    "freed_by": [], "accessed_by": [], "detected_by": []}],
  "leaks": {"bytes": 900, "blocks": 25,
            "sites": [{"bytes": 900, "blocks": 25, "verdict": "lost", "stack": []}]}})";

class StoredReport : public CommandTest {
 public:
  /// It is read in another folder than it was made in.
  static void expect_read_back(const std::string& json, const std::string& text, int status) {
    const ScratchDirectory elsewhere;
    const Reported again = heapvet(elsewhere, {"report", "--all"}, {.input = json});
    EXPECT_EQ(again.output + again.errors, text);
    EXPECT_EQ(again.json, json);
    EXPECT_EQ(again.status, status);
  }

  /// Runs the script on the report of the example log, `whole.json`, and reads what it prints.
  Reported altered(const std::string& script) {
    return shell(R"("$0" report "$1" --json whole.json >whole.txt; ()" + script +
                     R"() <whole.json >r.json; "$0" report r.json --json report.json)",
                 greenhouse);
  }
};

TEST_F(StoredReport, OfEveryLogGivesTheSameTextJsonAndStatus) {
  std::vector<Arguments> commands{
      {greenhouse, "--address", "0x3fca1b44", "--address", "0x10"},
      {greenhouse, "--suppressions", file("known.supp", "leak:reading_new\noverflow:mqtt.c\n")},
      {greenhouse, "--max-leaked", "1K", "--max-peak", "1K"},
      {greenhouse, file("boot.log", "hello\n")},
      {file("cut.log", "3 allocations trace (100 entry buffer)\n")},
      {firmware("optimized.log"), "--elf", firmware("optimized.elf")},
      {sample_log("")}};
  for (const Sample& sample : samples_in(sample_log(""))) {
    commands.push_back(sample.paths);
  }
  for (Arguments& command : commands) {
    SCOPED_TRACE(command.back());
    command.emplace_back("--all");
    const Reported first = report(command);
    expect_read_back(first.json, first.output + first.errors, first.status);
  }
}

TEST_F(StoredReport, OfEveryKindOfRunGivesTheSameTextJsonAndStatus) {
  const std::vector<std::pair<Arguments, Scenario>> runs{
      {{}, {"leaks.c", "indirect"}},
      {{"--max-leaked", "1M"}, {"leaks.c", "three_sites"}},
      {{"--max-peak", "1"}, {"leaks.c", "with_an_overflow"}},
      {{}, {"overflow.c", "again_and_again"}},
      {{"--guard"}, {"overflow.c", "by_one_byte"}},
      {{}, {"use_after_free.c", "pointer_read_from_a_freed_block"}},
      {{}, {"mismatched_free.cpp", "delete_through_a_base_without_virtual_destructor"}},
      {{}, {"signals.c", "null_pointer"}},
      {{}, {"signals.c", "killed"}},
      {{"--heap-size", "64K"}, {"limits.cpp", "fragment"}},
      {{"--heap-size", "64K"}, {"limits.cpp", "use_the_null"}},
      {{"--fail-at", "1"}, {"error_paths.c", "careless"}},
      {{"--fail-each"}, {"error_paths.c", "careless"}},
      {{}, {"long_running.c", "piles_up"}}};
  for (auto [command, scenario] : runs) {
    SCOPED_TRACE(scenario.name);
    const Arguments program = scenario.command();
    command.insert(command.begin(), {"run", "--all"});
    command.insert(command.end(), program.begin(), program.end());
    const Reported first = heapvet(directory, command);
    expect_read_back(first.json, first.errors, first.status);
  }
}

TEST_F(StoredReport, OfASnapshotGivesTheSameText) {
  const Reported run =
      heapvet(directory, {"run", "--all", built_program("long_running"), "is_photographed"});
  const std::size_t end = run.errors.find('\n', run.errors.find("heapvet: snapshot of")) + 1;
  expect_read_back(read_file(directory.path_of("first.json")), run.errors.substr(0, end), 1);
}

TEST_F(StoredReport, OfTheFirstReleaseStillOpens) {
  for (const auto& [name, status] :
       {std::pair{"run", 1}, {"fail-at", 139}, {"fail-each", 1}, {"log", 1}, {"unreadable", 2}}) {
    const std::string path = HEAPVET_SOURCE_DIR "/tests/fixtures/reports/" + std::string{name};
    const Reported run = report({path + ".json"});
    EXPECT_EQ(run.output + run.errors, read_file(path + ".txt"));
    EXPECT_EQ(run.status, status) << name;
  }
}

TEST_F(StoredReport, IsTheSameHoweverItWasSaved) {
  for (const char* script :
       {"jq -c .", "jq -S .", "jq -Sc . | tr -d '\\n'", R"(printf '\357\273\277'; cat)",
        R"(sed 's/$/\r/')", R"(printf '\377\376'; sed 's/$/\r/' | iconv -t UTF-16LE)",
        R"(printf '\376\377'; iconv -t UTF-16BE)", "iconv -t UTF-16LE", "echo; echo; cat",
        R"(jq '{commit: {id: "3f2a"}} + . | .faults[0].new_key = [[1], null]')"}) {
    const Reported run = altered(script);
    EXPECT_EQ(run.output, read_file(directory.path_of("whole.txt"))) << script << run.errors;
    EXPECT_EQ(run.json, read_file(directory.path_of("whole.json"))) << script;
  }
}

TEST_F(StoredReport, NeedsOnlyTheKeysOfTheDesign) {
  const Reported run = report({file("minimal.json", minimal)});
  EXPECT_EQ(run.status, 1);
  expect_parts(run.output, {"mqtt.c:88: overflow: at 0x3fc9a6d1", "copy_topic",
                            "leak: 900 bytes in 25 blocks were lost",
                            "heapvet: 1 fault; 900 bytes in 25 blocks leaked from 1 site\n"});
  const Reported marked_only =
      shell(R"(jq '.faults = [] | .leaks = null | .incomplete = true' minimal.json | "$0" report)");
  expect_parts(marked_only.output, {"the report is incomplete; leaks were not sought"});
}

TEST_F(StoredReport, KeepsKindsAndVerdictsOfALaterVersion) {
  const Reported run = altered(R"(jq '.faults[0].kind = "wild-write" | .incomplete = true |
      .leaks.sites[0].verdict = "pooled" | .notes = [{kind: "throttled", message: "Slow."}]')");
  EXPECT_EQ(run.status, 1);
  expect_parts(run.output, {"mqtt.c:88: wild-write: a 13-byte", ": pooled: 144 bytes", "Slow."});
  expect_parts(run.json, {R"("kind":"wild-write")", R"("verdict":"pooled")", R"("throttled")"});
}

TEST_F(StoredReport, IsRefusedByNameWhenNewerOrDamaged) {
  const std::vector<std::pair<std::string, std::string>> cases{
      {"jq '.format = 2 | .faults = 7'", "r.json is a report of format 2, which is newer"},
      {"jq '.format = 0'", ".format is 0"},
      {"jq '.format = \"1\"'", ".format is a string, but must be a number"},
      {"jq 'del(.format)'", ".format is missing"},
      {"head -c 2000", "r.json is a damaged report: it is cut off at line "},
      {"head -c 6", "it is cut off at line 2"},
      {"head -n -1", "it is cut off"},
      {"cat; echo '{}'", "expected end of input"},
      {"sed 's/\"heap_events\":/\"heap_events\"/'", "parse error at line "},
      {"tr Z '\\0' | sed 's/\"faults\": \\[/&\\x00/'", "is a damaged report"},
      {"sed 's/\"heap_events\"/\"leaks\": null, &/'", ".leaks is given twice"},
      {"jq 'del(.faults)'", ".faults is missing"},
      {"jq '.faults = null'", ".faults is null, but must be a list"},
      {"jq '.faults = [null]'", ".faults[0] is null"},
      {"jq 'del(.leaks)'", ".leaks is missing"},
      {"jq '.incomplete = 0'", ".incomplete is a number, but must be true or false"},
      {"jq '.faults[0].kind = null'", ".faults[0].kind must be a name"},
      {"jq '.faults[0].address = \"main\"'", ".faults[0].address is not an address"},
      {"jq '.faults[0].damage.found = \"0\"'", ".damage.found must be pairs of"},
      {"jq '.leaks.sites[1].stack[0].line = 4294967296'",
       ".leaks.sites[1].stack[0].line is 4294967296"},
      {"jq '.leaks.sites[2].bytes = -1'", ".leaks.sites[2].bytes is -1, but cannot be negative"},
      {"jq '.heap_events = 1.5'", ".heap_events is 1.5, but must be a whole number"},
      {"jq '.leaks.bytes = 1e30'", "at most 64 bits"},
      {"jq '.leaks.bytes = 1e19'", ".leaks.bytes is 10000000000000000000, but can be"},
      {"jq '.leaks.bytes = 150'", ".leaks.sites[1] takes the sites past the total"},
      {"jq '.leaks.sites = []'", ".leaks counts 185 bytes in 5 blocks, but its sites add up to 0"},
      {"jq '.program = {command: [], watched: true} | .exit = {status: 256}'",
       ".exit.status is 256"},
      {"head -n 3; printf '\"x\":'; yes [ | head -n 200000", ".x is nested more than 64 deep"},
      {"\"$0\" diff whole.json whole.json --json - 2>/dev/null", "is a comparison, not a report"}};
  for (const auto& [script, cause] : cases) {
    SCOPED_TRACE(script);
    const Reported run = altered(script);
    EXPECT_EQ(run.status, 2);
    EXPECT_EQ(run.output + run.json, "");
    expect_parts(run.errors, {"heapvet: r.json is ", cause});
  }
}

TEST_F(StoredReport, KeepsALaterVersionsVerdictInTheProfile) {
  const Reported run = altered(R"(jq '.profile.sites[0].verdict = "pooled"')");
  expect_parts(run.json, {R"("verdict":"pooled")"});
}

TEST_F(StoredReport, IsNotTakenForALogWhenTextComesBeforeIt) {
  for (const char* script : {"echo '```json'; cat; echo '```'", "echo '// nightly'; cat"}) {
    const Reported run = altered(script);
    EXPECT_EQ(run.status, 2);
    expect_parts(run.errors, {"r.json has other text before its JSON report"});
  }
}

TEST_F(StoredReport, IsNotConfusedWithALogThatStartsWithJson) {
  for (const char* start :
       {R"({"format": "text", "level": "info"})", "{\n\"temperature\": 21\n}"}) {
    const Reported run = report({file("a.log", start + ('\n' + read_file(greenhouse)))});
    EXPECT_EQ(run.report.leaks.bytes, 185U) << run.errors;
  }
}

TEST_F(StoredReport, SaysWhichOptionsCannotChangeIt) {
  file("r.json", minimal);
  const Reported named = report({"r.json", "--elf", firmware("optimized.elf")});
  EXPECT_EQ(named.status, 1);
  expect_parts(named.errors, {"warning: r.json: a JSON report is not changed by --elf"});
  for (const char* option : {"--suppressions", "--skip-frame", "--address"}) {
    const Reported run = report({"r.json", option, "1"});
    EXPECT_EQ(run.status, 2);
    expect_parts(run.errors, {"is not changed by " + std::string{option}});
  }
}

TEST_F(StoredReport, IsWrittenWholeOrNotAtAllBesideOtherForms) {
  // The limit, of 512 bytes, lets the folded stacks through and cuts the other forms short.
  for (const char* command :
       {R"(report "$1" --folded folded --json old)", R"(diff "$1" "$1" --json old)"}) {
    SCOPED_TRACE(command);
    file("old", "the last report");
    const Reported run = shell(R"(ulimit -f 1; "$0" )" + std::string{command}, greenhouse);
    EXPECT_EQ(run.status, 2);
    expect_parts(run.errors, {"cannot write the report to old: File too large"});
    expect_parts(run.output, {"heapvet: "});
    EXPECT_EQ(read_file(directory.path_of("old")), "the last report");
    EXPECT_EQ(shell("ls -A").output, "old\n");
  }
}

}  // namespace
}  // namespace heapvet::run_test
