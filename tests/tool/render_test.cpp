#include <gmock/gmock.h>

#include "tool/render/json.hpp"
#include "tool/render/printable.hpp"
#include "tool/render/text.hpp"

namespace heapvet::render {
namespace {

using namespace model;
using testing::AllOf;
using testing::HasSubstr;
using testing::Not;

Report overflow_report(const std::string& function = "copy_topic",
                       const std::string& task = "mqtt") {
  Report report{.working_directory = "/fw", .summary = "1 fault"};
  const FrameId copy = report.frames.add(
      {0x4010, function, "/fw/main/mqtt.c", 88, "char *copy = strdup(topic);", "/fw/app", 0x10});
  const FrameId publish =
      report.frames.add({.function = "on_publish", .file = "/fwd/bus.c", .line = 140});
  const FrameId stripped =
      report.frames.add({.pc = 0x7a30, .module = "/lib/libq.so", .offset = 0xa30});
  Fault& fault = report.faults.emplace_back();
  fault.facts = {.occasion = Occasion::release, .address = 0x100d, .block = Block{0x1000, 13}};
  fault.facts.damage = {1, {0}};
  fault.parties.allocated.stack = {{copy, publish}, "strdup"};
  fault.parties.allocated.task = task;
  fault.parties.detected.stack = {{stripped}};
  fault.count = 2;
  fault.explanation = {copy, "a block was overwritten", {"The byte is 0x00."}, "Allocate more."};
  return report;
}

TEST(Text, GivesTheAnswerThenTheEvidenceThenTheNextStep) {
  EXPECT_EQ(render_text(overflow_report(), {}), R"(main/mqtt.c:88: overflow: a block was overwritten
  The byte is 0x00.
  Seen 2 times.

  allocated via strdup by task "mqtt"
    copy_topic  main/mqtt.c:88  char *copy = strdup(topic);
    on_publish  /fwd/bus.c:140
  noticed in free()
    ??  libq.so+0xa30

  Allocate more.

heapvet: 1 fault
)");
}

TEST(Text, IsOneLineWhenTheProgramWasNotWatched) {
  Report report{.summary = "app was not watched"};
  report.program = {{"app"}, {}, false};
  report.notes.push_back({NoteKind::not_watched, report.summary});
  report.peak = {{100, 1}, "/usr/bin/env"};
  EXPECT_EQ(render_text(report, {}), "heapvet: app was not watched\n");
}

TEST(Text, ColoursOnlyWhenAsked) {
  EXPECT_THAT(render_text(overflow_report(), {.uses_colour = true}),
              HasSubstr("\x1b[1;31moverflow:\x1b[0m"));
}

TEST(Text, AbbreviatesLongTemplateArguments) {
  EXPECT_THAT(
      render_text(overflow_report("Cache<std::map<std::string, std::vector<int>>>::operator<<"),
                  {}),
      HasSubstr(" Cache<...>::operator<<  main"));
}

TEST(Text, CutsALongListOfLeaksAndSaysWhatIsLeft) {
  Report report;
  report.leaks = {{230, 23}, std::vector<LeakSite>(23, {.blocks = {{10, 1}}})};
  report.leaks->sites.back().explanation.headline = "the last";
  EXPECT_THAT(render_text(report, {}),
              AllOf(HasSubstr("... and 3 more leak sites with 30 bytes in 3 blocks; --all"),
                    Not(HasSubstr("the last"))));
  EXPECT_THAT(render_text(report, {.shows_all = true}),
              AllOf(HasSubstr("the last"), Not(HasSubstr("--all"))));
  EXPECT_THAT(render_json(report), HasSubstr("the last"));
}

TEST(Text, InputCannotControlTheTerminal) {
  Report report = overflow_report("\x1b[2J", "a\r\nb\xff");
  report.notes.push_back({NoteKind::not_watched, "\x1b]0;title\a"});
  EXPECT_THAT(render_text(report, {}),
              AllOf(Not(HasSubstr("\x1b")), HasSubstr(R"(\x1b[2J)"),
                    HasSubstr("a\\x0d\\x0ab\ufffd"), HasSubstr(R"(warning: \x1b]0;title\x07)")));
}

TEST(Printable, KeepsTextAndNeutralizesTheRest) {
  EXPECT_EQ(printable("naïve 堆 🙂"), "naïve 堆 🙂");
  EXPECT_EQ(printable("\x7f\u009b\u2028"), R"(\x7f\u009b\u2028)");
  EXPECT_EQ(printable("\x9b"), "\ufffd") << "a lone continuation byte";
  EXPECT_EQ(printable("\xc0\x9b"), "\ufffd\ufffd") << "an overlong ESC";
  EXPECT_EQ(printable("\xed\xa0\x80"), "\ufffd\ufffd\ufffd") << "a surrogate";
  EXPECT_EQ(printable("\xe5\xa0"), "\ufffd\ufffd") << "a character cut short";
  EXPECT_EQ(valid_utf8("a\n\xff"), "a\n\ufffd");
}

TEST(Json, HasEveryKeyEvenWhenNothingIsKnown) {
  EXPECT_EQ(render_json({}), R"({
  "format": 1,
  "incomplete": false,
  "summary": null,
  "program": null,
  "snapshot": false,
  "exit": null,
  "device": null,
  "working_directory": null,
  "heap_events": 0,
  "notes": [],
  "warnings": [],
  "suppressed": {"faults":0,"leaks":{"bytes":0,"blocks":0}},
  "budgets": [],
  "fleet": null,
  "lookups": [],
  "faults": [],
  "crashes": [],
  "leaks": null,
  "reachable": null,
  "growth": [],
  "peak": null,
  "injection": null,
  "fail_each": null,
  "profile": {
    "frames": [],
    "sites": [],
    "tasks": [],
    "lifetime_axis": "seconds",
    "timeline": null,
    "regions": [],
    "process": null
  }
}
)");
}

TEST(Json, HoldsAFaultWithItsStacks) {
  const std::string json = render_json(overflow_report());
  for (
      const char* part : {
          R"({"kind":"overflow","address":"0x100d","count":2,)",
          R"("block":{"address":"0x1000","bytes":13,"allocated_with":"malloc","inferred":false})",
          R"("damage":{"bytes":1,"found":"00","address":null,"reaches_next_block":false})",
          R"("allocated_by":[{"pc":"0x4010","function":"copy_topic","file":"/fw/main/mqtt.c","line":88,)",
          R"("allocated_via":"strdup","allocated_task":"mqtt","freed_by":[],"freed_via":null,)",
          R"("detected_by":[{"pc":"0x7a30","function":null,"file":null,"line":null,"source":null,)",
          R"("module":"/lib/libq.so","offset":"0xa30")",
      }) {
    EXPECT_THAT(json, HasSubstr(part));
  }
}

TEST(Json, HoldsLeaksAndWhatIsMissing) {
  Report report;
  report.leaks = {{30, 3}, {{.blocks = {{20, 2}}}, {.blocks = {{10, 1}}}}};
  report.notes.push_back({NoteKind::still_running, "daemon"});
  report.program = {{"./app", ""}, {.signal = 9}, true};
  const std::string json = render_json(report);
  for (const char* part : {
           "\"leaks\": {\n    \"bytes\": 30,\n    \"blocks\": 3,\n    \"free_bytes\": null,\n",
           "\"bytes_per_hour\": null,\n    \"seconds_left\": null,\n    \"sites\": [\n",
           R"({"bytes":20,"blocks":2,"verdict":"lost",)",
           "\"stack\":[],\"device_count\":null,\"devices\":[]},\n      {\"bytes\":10,",
           "\"stack\":[],\"device_count\":null,\"devices\":[]}\n    ]\n  },\n",
           R"("incomplete": true)",
           R"({"kind":"still-running","message":"daemon"})",
           R"({"command":["./app",""],"watched":true})",
           R"({"status":null,"signal":"SIGKILL","signal_number":9})",
       }) {
    EXPECT_THAT(json, HasSubstr(part));
  }
}

TEST(Json, StaysValidWhateverTheInput) {
  EXPECT_THAT(render_json(overflow_report("\"\\\x1b\u009b\xff")),
              HasSubstr(R"("function":"\"\\\u001b\u009b\ufffd")"));
}

}  // namespace
}  // namespace heapvet::render
