// The report's profile, for programs whose history is known.
#include <gtest/gtest.h>

#include <string>
#include <utility>
#include <vector>

#include "tests/run/harness/watched_run.hpp"

namespace heapvet::run_test {
namespace {

/// A jq filter on the report's profile, and what it must give.
using Facts = std::vector<std::pair<std::string, std::string>>;

void expect_facts(const Scenario& scenario, const Arguments& flags, const Facts& facts) {
  const ScratchDirectory scratch;
  Arguments command{HEAPVET_TOOL, "run", "--json", "report.json"};
  for (const Arguments& part : {flags, {"--"}, scenario.command()}) {
    command.insert(command.end(), part.begin(), part.end());
  }
  const Outcome run = run_process(command, scratch.path(), {});
  std::string filter =
      ". as $report | def site(name): .sites[] | select($report.profile.frames[.stack[0] // "
      "empty].function == name); .profile | ($report.incomplete)";
  std::string expected = "false\n";
  for (const auto& [query, answer] : facts) {
    filter += ", (" + query + ")";
    expected += answer + '\n';
  }
  const Outcome answers = run_process({"jq", "-c", filter, "report.json"}, scratch.path(), {});
  EXPECT_EQ(answers.output, expected) << answers.errors << run.errors;
}

const std::string figures =
    " | [.live.bytes, .at_peak.bytes, .most_bytes, .total.bytes, .total.blocks, .mean_lifetime]";

TEST(Profile, HasEveryEventOfAShortRun) {
  for (const Arguments& flags : {Arguments{}, {"--guard"}, {"--heap-size", "64K"}}) {
    expect_facts({"history.c", "nine_events"}, flags,
                 {{"site(\"make_lasting\")" + figures, "[100,200,200,200,2,8]"},
                  {"site(\"make_passing\")" + figures, "[0,30,30,30,3,3]"},
                  {".tasks[]" + figures, "[100,230,230,230,5,4.25]"},
                  {".timeline | .axis, .moments", "\"heap-events\"\n[0,1,2,3,4,5,6,7,8,9]"},
                  {".timeline.bytes", "[0,100,200,210,220,230,220,210,200,100]"},
                  {".timeline.by_site[].bytes",
                   "[0,100,200,200,200,200,200,200,200,100]\n[0,0,0,10,20,30,20,10,0,0]"},
                  {".timeline | .by_task[0].bytes == .bytes", "true"}});
  }
}

TEST(Profile, BoundsALongRunAndKeepsItsPeak) {
  expect_facts({"history.c", "spike"}, {},
               {{".timeline.moments | length > 255 and length < 514, last", "true\n200000"},
                {".timeline | .moments[.bytes | index(1048576)]", "66667"},
                {".timeline | .by_site[0].bytes == .bytes", "true"},
                {"site(\"make_passing\")" + figures, "[0,1048576,1048576,3448552,100000,1]"}});
}

TEST(Profile, CountsAMovedBlockOnce) {
  expect_facts({"history.c", "moves"}, {},
               {{".timeline.bytes", "[0,100,200,300]"},
                {".process", "null"},
                {".sites[].most_bytes", "300"}});
}

TEST(Profile, TellsThreadsApart) {
  expect_facts({"history.c", "two_threads"}, {},
               {{".tasks[] | select(.name == \"worker\")" + figures, "[70,5000,5000,5070,2,1]"},
                {"[.tasks[] | [.name, .deleted]]", R"([["worker",true],["main",false]])"}});
}

TEST(Profile, IsOfTheProcessWithTheHighestPeak) {
  expect_facts({"history.c", "larger_child"}, {},
               {{".timeline.bytes", "[0,100,1000,100]"}, {".process", "\"history\""}});
}

TEST(Profile, ShowsAFaultInTimeAndAmongItsNeighbours) {
  expect_facts({"history.c", "overflow_between_neighbours"}, {},
               {{".timeline.marks[] | [.kind, .moment]", "[\"fault\",4]"},
                {"$report.faults[0] | .below, .above | [.bytes, .state, .allocated_by[0].function]",
                 "[40,\"used\",\"make_lasting\"]\n[72,\"quarantined\",\"make_passing\"]"},
                {"[.regions[].spans[:4][] | .[1], .[2]]",
                 R"([40,"used",13,"quarantined",72,"quarantined",8,"used"])"},
                {".sites[.regions[0].spans[0][4]].live.bytes", "40"}});
}

TEST(Profile, MergesTheBlocksOfALargeHeap) {
  expect_facts({"history.c", "many_blocks"}, {},
               {{".regions[0].spans | length < 4100", "true"},
                {"[.regions[0].spans[] | select(.[2] == \"used\") | .[3]] | add", "100000"}});
}

TEST(Profile, MapsAChipsHeapAndNamesSplittersAtTheFirstFailure) {
  expect_facts(
      {"limits.cpp", "fragment"}, {"--heap-size", "64K"},
      {{".regions[] | [.name, .occasion, .bytes]",
        R"(["RAM","at the first failed allocation",65536])"},
       {"[.regions[0].spans[] | select(.[1] == 1000) | .[2]] | group_by(.) | map([first, length])",
        R"([["free",30],["used",30]])"},
       {".regions[0].largest_free_bytes == $report.faults[0].request.largest_free_bytes", "true"},
       {".timeline.marks[].kind", "\"failure\""},
       {"$report.faults[0].splitters | length > 0 and all(.bytes == 1000)", "true"}});
  expect_facts(
      {"limits.cpp", "fragment"}, {"--chip", "esp32", "--heap-size", "64K"},
      {{"$report.faults[0].splitters | map([.bytes, .address[:5]])", R"([[1000,"0x3ff"]])"}});
  expect_facts({"history.c", "nine_events"}, {"--chip", "esp32c3"},
               {{".regions[0] | [.address, .occasion]", R"(["0x3fc80000","at the final check"])"}});
}

}  // namespace
}  // namespace heapvet::run_test
