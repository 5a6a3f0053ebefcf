// A device's profile against histories that the tests work out themselves, and its stored forms.
#include "tool/analysis/profile.hpp"

#include <fmt/core.h>
#include <gmock/gmock.h>

#include <map>
#include <random>

#include "tests/tool/scratch_directory.hpp"
#include "tool/analysis/device_analysis.hpp"
#include "tool/analysis/profile_map.hpp"
#include "tool/cli/delivery.hpp"
#include "tool/cli/error.hpp"
#include "tool/cli/load_report.hpp"
#include "tool/model/names.hpp"
#include "tool/render/folded.hpp"
#include "tool/render/json.hpp"
#include "tool/symbols/elf_symbolizer.hpp"

namespace heapvet {
namespace {

using namespace model;
using render::FoldedMeasure;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;
using testing::ThrowsMessage;
using Bytes = std::vector<std::uint64_t>;

constexpr Address heap = 0x3ffb0000;
constexpr Address parse = 0x400d1000;
constexpr Address send = 0x400d2000;
const std::string reboot = "rst:0xc (SW_CPU_RESET),boot:0x13 (SPI_FAST_FLASH_BOOT)\n";

struct Record {
  Address address = 0;
  std::uint64_t size_bytes = 0;
  Address caller = 0;
  bool is_freed = false;
};

/// Takes three lines more than it has records.
std::string trace_dump(const std::vector<Record>& records) {
  std::string text = fmt::format("{} allocations trace (100 entry buffer)\n", records.size());
  Usage alive;
  for (const auto& [address, size_bytes, caller, is_freed] : records) {
    text += fmt::format("{} bytes (@ {:#x}) allocated CPU 0 ccount 0x00001000 caller {:#x}{}\n",
                        size_bytes, address, caller, is_freed ? " freed" : "");
    alive += is_freed ? Usage{} : Usage{size_bytes, 1};
  }
  return text +
         fmt::format("{} bytes 'leaked' in trace ({} allocations)\n", alive.bytes, alive.blocks) +
         "total allocations 90 total frees 80\n";
}

std::string site_dump(int seconds, std::uint64_t bytes) {
  return fmt::format(
      "heapvet: sites at {0}.000 s with 9000 bytes free\n"
      "heapvet: site holds {1} bytes in 2 blocks, by {2:#x}\n"
      "heapvet: site holds 7 bytes in 1 blocks, by others\n"
      "heapvet: end of 2 sites with {3} bytes in 3 blocks\n",
      seconds, bytes, parse, bytes + 7);
}

std::string heap_summary(std::uint64_t allocated) {
  return fmt::format(
      "Heap summary for capabilities 0x00000004:\n"
      "  At {0:#x} len 4096 free 100 allocated {1} min_free 50\n"
      "    largest_free_block 60 alloc_blocks 3 free_blocks 2 total_blocks 5\n"
      "  Totals:\n    free 100 allocated {1} min_free 50 largest_free_block 60\n",
      heap, allocated);
}

/// Three blocks with canaries, a hole, and a block after a line that was lost.
const std::string heap_dump =
    "Showing data for heap: 0x3ffb0000 \n"
    "Block 0x3ffb0100 data, size: 44 bytes, Free: No \n"
    "Block 0x3ffb0130 data, size: 28 bytes, Free: No \n"
    "Block 0x3ffb0150 data, size: 200 bytes, Free: Yes \n"
    "Block 0x3ffb0300 data, size: 112 bytes, Free: No \n";
const std::string its_trace = trace_dump({{heap + 0x108, 32, parse}, {heap + 0x138, 16, send}});
const std::string tree =
    "└ ALIVE: net, CURRENT MEMORY USAGE 28, PEAK MEMORY USAGE 28, TOTAL HEAP USED 1:\n"
    "           ├ ALLOC 0x3ffb0138, SIZE 28\n";
const std::string bad_tail =
    "CORRUPT HEAP: Bad tail at 0x3ffb0148. Expected 0xbaad5678 got 0xbaad5600\n";

class ProfileTest : public testing::Test {
 protected:
  const Profile& read(const std::string& log) {
    report_ = cli::load_report({scratch_.file("input", log)}, {});
    return report_.profile;
  }

  Address caller_of(const Stack& stack) const {
    return stack.frames.empty() ? 0 : report_.frames[stack.frames.front()].pc.value();
  }

  const SiteProfile& site(Address caller) const {
    const auto& sites = report_.profile.sites;
    return sites.at(static_cast<std::size_t>(
        std::ranges::find(sites, caller, [&](const auto& one) { return caller_of(one.stack); }) -
        sites.begin()));
  }

  /// Each span as "OFFSET SIZE STATE CALLER TASK".
  std::vector<std::string> spans(std::size_t region = 0) const {
    const Profile& profile = report_.profile;
    std::vector<std::string> lines;
    for (const Span& span : profile.regions.at(region).spans) {
      lines.push_back(fmt::format(
          "{:x} {} {}{}{}", span.address - heap, span.size_bytes, name_of(span.state),
          span.site ? fmt::format(" {:x}", caller_of(profile.sites.at(*span.site).stack)) : "",
          span.task ? " " + profile.tasks.at(*span.task).name : ""));
    }
    return lines;
  }

  test::ScratchDirectory scratch_;
  Report report_;
};

/// Keeps every state of a trace, with none of the analysis's shortcuts.
class TraceProfileTest : public ProfileTest {
 protected:
  static constexpr std::size_t site_count = 20;
  struct State {
    Usage all{};
    std::array<Usage, site_count> sites{};
    std::array<std::uint64_t, 2> tasks{};
  };
  struct Live {
    Address address;
    std::uint64_t size_bytes;
    std::size_t site;
    double seconds;
  };

  void allocate(Address address, std::uint64_t size_bytes, std::size_t site, double seconds) {
    const Address caller = parse + 4 * site;
    trace_.on_allocation(
        {address, size_bytes, {&caller, 1}, static_cast<ContextId>(site % 2), 0, seconds});
  }

  void play(int events) {
    trace_.on_context(ContextId{0}, "even", false);
    trace_.on_context(ContextId{1}, "odd", false);
    trace_.on_context(ContextId{2}, "idle", false);
    std::mt19937 random{7};  // NOLINT(cert-msc32-c,cert-msc51-cpp): the same trace every time.
    std::vector<Live> live;
    State now;
    for (int event = 1; event <= events; ++event) {
      const double seconds = event / 8.0;
      // One block that lasts a single event makes a peak that sampling would miss.
      const bool is_spike = event == events / 3;
      const bool ends_spike = event == events / 3 + 1;
      if (is_spike || (!ends_spike && (live.empty() || random() % 200 >= live.size()))) {
        const Live block{heap + 0x400 * static_cast<Address>(event),
                         is_spike ? 1'000'000 : 1 + random() % 500, random() % site_count, seconds};
        allocate(block.address, block.size_bytes, block.site, seconds);
        live.push_back(block);
        for (Usage* usage : {&now.all, &now.sites.at(block.site), &totals_.at(block.site)}) {
          *usage += {block.size_bytes, 1};
        }
        now.tasks.at(block.site % 2) += block.size_bytes;
      } else {
        std::swap(live.back(), live[ends_spike ? live.size() - 1 : random() % live.size()]);
        const Live block = live.back();
        live.pop_back();
        // Whoever frees a block, it was its allocator's.
        trace_.on_free({block.address, 0, {}, ContextId{2}, 0, seconds});
        for (Usage* usage : {&now.all, &now.sites.at(block.site)}) {
          *usage = {usage->bytes - block.size_bytes, usage->blocks - 1};
        }
        now.tasks.at(block.site % 2) -= block.size_bytes;
        lifetimes_.at(block.site) += seconds - block.seconds;
      }
      states_[seconds] = now;
    }
    end(events / 8.0);
  }

  void end(double seconds) {
    trace_.on_trace_end({0, seconds});
    report_ = analysis_.report();
  }

  std::unique_ptr<symbols::Symbolizer> symbolizer_ = symbols::make_elf_symbolizer();
  analysis::DeviceAnalysis analysis_{{}, *symbolizer_};
  DeviceListener& trace_ = analysis_.begin_input("heap.svdat");
  std::map<double, State> states_;
  std::array<Usage, site_count> totals_{};
  std::array<double, site_count> lifetimes_{};
};

TEST_F(TraceProfileTest, SitesAndPeakAreExact) {
  play(9000);
  const State& top = states_.at(3000 / 8.0);
  const State& last = states_.rbegin()->second;
  EXPECT_EQ(report_.peak.value().usage, top.all);
  EXPECT_FALSE(report_.peak->is_sampled);
  ASSERT_EQ(report_.profile.sites.size(), site_count);
  for (std::size_t number = 0; number < site_count; ++number) {
    const SiteProfile& found = site(parse + 4 * number);
    std::uint64_t most_bytes = 0;
    for (const auto& [seconds, state] : states_) {
      most_bytes = std::max(most_bytes, state.sites.at(number).bytes);
    }
    const Usage live = last.sites.at(number);
    EXPECT_EQ(found.activity.live, live);
    EXPECT_EQ(found.leaked, live);
    EXPECT_EQ(found.verdict.has_value(), live.blocks != 0);
    EXPECT_EQ(found.activity.at_peak, top.sites.at(number));
    EXPECT_EQ(found.activity.most_bytes, most_bytes);
    EXPECT_EQ(found.activity.total, totals_.at(number));
    EXPECT_DOUBLE_EQ(
        found.activity.mean_lifetime.value(),
        lifetimes_.at(number) / static_cast<double>(totals_.at(number).blocks - live.blocks));
  }
  ASSERT_EQ(report_.profile.tasks.size(), 2);
  for (const TaskProfile& task : report_.profile.tasks) {
    EXPECT_EQ(task.activity.at_peak.value().bytes, top.tasks.at(task.name == "odd" ? 1 : 0));
  }
}

TEST_F(TraceProfileTest, EveryMomentIsAStateThatTheHeapHad) {
  play(9000);
  const Profile& profile = report_.profile;
  const Timeline& timeline = profile.timeline.value();
  EXPECT_EQ(timeline.axis, Axis::seconds);
  EXPECT_THAT(timeline.moments.size(), testing::AllOf(testing::Ge(250), testing::Le(1000)));
  EXPECT_TRUE(std::ranges::is_sorted(timeline.moments));
  EXPECT_THAT(timeline.moments, testing::IsSupersetOf({3000 / 8.0, 9000 / 8.0}));
  EXPECT_EQ(timeline.by_site.size(), analysis::most_series);
  EXPECT_EQ(timeline.by_task.size(), 2);
  for (std::size_t at = 0; at < timeline.moments.size(); ++at) {
    const State& state = states_.at(timeline.moments[at]);
    ASSERT_EQ(timeline.bytes.at(at), state.all.bytes);
    for (const auto& [owner, bytes] : timeline.by_site) {
      ASSERT_EQ(bytes.at(at),
                state.sites.at((caller_of(profile.sites.at(owner).stack) - parse) / 4).bytes);
    }
    for (const auto& [owner, bytes] : timeline.by_task) {
      ASSERT_EQ(bytes.at(at), state.tasks.at(profile.tasks.at(owner).name == "odd" ? 1 : 0));
    }
  }
}

TEST_F(TraceProfileTest, BoundsSitesMarksAndSpansAndLosesNoBytes) {
  constexpr std::size_t blocks = 20'000;
  for (std::size_t block = 0; block < blocks; ++block) {
    allocate(heap + 64 * block, 8, block % 9000, static_cast<double>(block));
    allocate(0, 5000 + block, 0, static_cast<double>(block));
  }
  end(blocks);
  const Profile& profile = report_.profile;
  ASSERT_EQ(profile.sites.size(), analysis::most_profile_sites + 1);
  EXPECT_TRUE(profile.sites.back().is_other);
  Usage live;
  Usage leaked;
  for (const SiteProfile& one : profile.sites) {
    live += one.activity.live.value();
    leaked += one.leaked;
  }
  EXPECT_EQ(live, (Usage{8 * blocks, blocks}));
  EXPECT_EQ(leaked, live);
  const auto& marks = profile.timeline.value().marks;
  ASSERT_EQ(marks.size(), analysis::most_marks);
  EXPECT_EQ(marks.front().text, "a request for 5000 bytes failed");
  EXPECT_EQ(marks.back().moment, blocks - 1);
  std::uint64_t mapped = 0;
  for (const Span& span : profile.regions.at(0).spans) {
    EXPECT_NE(span.state, SpanState::free);
    mapped += span.state == SpanState::used ? span.blocks : 0;
  }
  EXPECT_EQ(mapped, blocks);
  EXPECT_LE(profile.regions[0].spans.size(), analysis::most_spans);
}

TEST_F(TraceProfileTest, MergesStacksThatNameTheSameLine) {
  trace_.on_decoded(parse, {{"parse", "app.c", 5}});
  trace_.on_decoded(parse + 4, {{"parse", "app.c", 5}});
  allocate(heap, 100, 0, 1);
  allocate(heap + 0x100, 30, 1, 2);
  trace_.on_free({.address = heap, .seconds = 3});
  trace_.on_free({.address = heap + 0x100, .seconds = 6});
  allocate(heap, 1, 1, 7);
  end(7);
  ASSERT_EQ(report_.profile.sites.size(), 1);
  const Activity& activity = report_.profile.sites[0].activity;
  EXPECT_EQ(activity.total, (Usage{131, 3}));
  EXPECT_EQ(activity.most_bytes, 130);
  EXPECT_EQ(activity.mean_lifetime, 3);
  EXPECT_EQ(report_.profile.timeline.value().by_site.at(0).bytes, (Bytes{100, 130, 30, 0, 1, 1}));
}

TEST_F(ProfileTest, OneLeakDumpGivesOnlyWhatIsAlive) {
  const Profile& profile = read(its_trace);
  const Activity& activity = site(parse).activity;
  EXPECT_EQ(activity.live, (Usage{32, 1}));
  EXPECT_FALSE(activity.at_peak || activity.most_bytes || activity.total || activity.mean_lifetime);
  EXPECT_FALSE(profile.timeline);
  EXPECT_THAT(profile.tasks, IsEmpty());
  EXPECT_TRUE(report_.peak.value().is_sampled);
}

TEST_F(ProfileTest, ADumpOfAllRecordsGivesTotals) {
  read(trace_dump({{heap, 10, parse, true}, {heap, 30, parse}, {heap + 64, 5, send, true}}));
  EXPECT_EQ(site(parse).activity.total, (Usage{40, 2}));
  EXPECT_EQ(site(send).activity.live, Usage{});
  EXPECT_FALSE(site(send).verdict);
  EXPECT_THAT(spans(), ElementsAre("0 30 used 400d1000"));
}

TEST_F(ProfileTest, MarksFaultsAndRestartsAtTheirLines) {
  const Timeline& timeline = read(reboot + trace_dump({{heap, 10, parse}}) +
                                  trace_dump({{heap, 10, parse}, {heap + 64, 70, send}}) +
                                  bad_tail + reboot + reboot + trace_dump({{heap, 20, parse}}))
                                 .timeline.value();
  EXPECT_EQ(timeline.axis, Axis::log_lines);
  EXPECT_THAT(timeline.moments, ElementsAre(2, 6, 14));
  EXPECT_EQ(timeline.bytes, (Bytes{10, 80, 20}));
  EXPECT_THAT(timeline.marks,
              ElementsAre(testing::FieldsAre(MarkKind::fault, 11, HasSubstr("overwritten")),
                          testing::FieldsAre(MarkKind::reboot, 12, testing::_)));
  EXPECT_EQ(report_.peak.value().usage, (Usage{80, 2}));
  EXPECT_EQ(site(parse).activity.at_peak, (Usage{10, 1}));
  EXPECT_EQ(site(parse).activity.most_bytes, 20);
}

TEST_F(ProfileTest, SiteDumpsKeepTheirClockUntilItGoesBack) {
  const std::string dumps = site_dump(60, 100) + site_dump(120, 300);
  const Profile& profile = read(dumps);
  EXPECT_EQ(profile.timeline.value().axis, Axis::seconds);
  EXPECT_THAT(profile.timeline->moments, ElementsAre(60, 120));
  EXPECT_THAT(profile.timeline->by_site, ElementsAre(testing::FieldsAre(0, Bytes{100, 300})));
  EXPECT_TRUE(profile.sites.at(1).is_other);
  EXPECT_EQ(profile.sites[1].leaked, (Usage{7, 1}));
  EXPECT_THAT(profile.regions, IsEmpty());

  read(dumps + site_dump(5, 40));
  EXPECT_EQ(profile.timeline.value().axis, Axis::log_lines);
  EXPECT_THAT(profile.timeline->marks,
              ElementsAre(testing::FieldsAre(MarkKind::reboot, 9, testing::_)));
}

TEST_F(ProfileTest, EveryKindOfTimelineBreaksAtARestart) {
  const std::string table = "│ wifi │ ALIVE   │ 100 │ 150 │ 1 │\n";
  for (const std::string& output : {its_trace, site_dump(60, 100), heap_summary(500), table}) {
    const std::string log = fmt::format("{1}{0}{0}{1}{1}{0}{1}{0}{0}{1}", output, reboot);
    EXPECT_THAT(read(log).timeline.value().breaks, ElementsAre(2, 3)) << output;
  }
  EXPECT_THAT(read(site_dump(60, 1) + site_dump(5, 1)).timeline.value().breaks, ElementsAre(1));
}

TEST_F(ProfileTest, BreaksAtRestartsThatAreTooManyToMark) {
  std::string log;
  for (std::uint64_t boot = 1; boot <= 3000; ++boot) {
    log += reboot + heap_summary(boot) + heap_summary(boot);
  }
  read(log);
  const Timeline& timeline = read(render::render_json(report_)).timeline.value();
  std::vector<std::uint32_t> changes;
  for (std::uint32_t at = 1; at < timeline.bytes.size(); ++at) {
    if (timeline.bytes[at] != timeline.bytes[at - 1]) {
      changes.push_back(at);
    }
  }
  EXPECT_GT(changes.size(), timeline.marks.size());
  EXPECT_EQ(timeline.breaks, changes);
}

TEST_F(ProfileTest, SummariesGiveATimelineWithoutOwners) {
  const Timeline& timeline = read(heap_summary(500) + heap_summary(900)).timeline.value();
  EXPECT_EQ(timeline.bytes, (Bytes{500, 900}));
  EXPECT_EQ(timeline.measure, "of 8BIT memory in use");
  EXPECT_THAT(timeline.by_site, IsEmpty());
  EXPECT_THAT(report_.profile.sites, IsEmpty());
  EXPECT_FALSE(report_.peak);
}

TEST_F(ProfileTest, TaskTablesGiveTasksOverTime) {
  const Profile& profile = read(
      "│ wifi │ ALIVE   │ 100 │ 150 │ 1 │\n│ ota │ ALIVE   │ 900 │ 900 │ 1 │\n"
      "│ wifi │ ALIVE   │ 300 │ 350 │ 1 │\n│ ota │ DELETED │ 40 │ 900 │ 1 │\n");
  EXPECT_EQ(profile.timeline.value().bytes, (Bytes{1000, 340}));
  ASSERT_EQ(profile.tasks.size(), 2);
  const Series& highest = profile.timeline->by_task.at(0);
  EXPECT_EQ(highest.bytes, (Bytes{900, 40}));
  EXPECT_EQ(profile.tasks.at(highest.owner).name, "ota");
  EXPECT_TRUE(profile.tasks[highest.owner].is_deleted);
  EXPECT_EQ(profile.tasks[highest.owner].activity.most_bytes, 900);
}

TEST_F(ProfileTest, AHeapDumpGetsItsOwnersFromOtherListingsOfItsBoot) {
  read(its_trace + heap_dump + tree);
  EXPECT_THAT(spans(), ElementsAre("100 44 used 400d1000", "130 28 used 400d2000 net",
                                   "150 200 free", "218 232 unlisted", "300 112 used"));
  EXPECT_EQ(report_.profile.regions[0].largest_free_bytes, 200);

  read(its_trace + reboot + heap_dump);
  EXPECT_EQ(spans().front(), "100 44 used");
  read(its_trace + trace_dump({{heap + 0x108, 32, parse, true}}) + heap_dump);
  EXPECT_EQ(spans().front(), "100 44 used");
}

TEST_F(ProfileTest, ATraceAloneShowsNothingAsFree) {
  read(heap_summary(48) + trace_dump({{heap + 0x108, 32, parse}, {heap + 0x400000, 16, send}}));
  EXPECT_THAT(spans(0), ElementsAre("0 264 unlisted", "108 32 used 400d1000", "128 3800 unlisted"));
  EXPECT_THAT(spans(1), ElementsAre("400000 16 used 400d2000"));
  EXPECT_FALSE(report_.profile.regions[0].largest_free_bytes);
  EXPECT_THAT(read(its_trace + trace_dump({})).regions, IsEmpty());
}

TEST_F(ProfileTest, NamesOnlyTheNeighboursThatTouchADamagedBlock) {
  read(its_trace + heap_dump + tree + bad_tail);
  const Fault& fault = report_.faults.at(0);
  EXPECT_EQ(fault.below.value().address, heap + 0x100);
  EXPECT_EQ(caller_of(fault.below->allocated.stack), parse);
  EXPECT_THAT(fault.above.value(),
              testing::FieldsAre(heap + 0x150, 200, SpanState::free, testing::_));

  read(trace_dump({{heap + 0x108, 32, parse}, {heap + 0x138, 16, send}, {heap + 0x308, 9, send}}) +
       bad_tail);
  EXPECT_EQ(report_.faults.at(0).below.value().address, heap + 0x108);
  EXPECT_FALSE(report_.faults[0].above);
}

TEST(ProfileMap, MergesSmallSpansAndKeepsLargeHoles) {
  std::vector<RegionMap> regions(1);
  for (Address address = 0; address < 1'600'000; address += 16) {
    regions[0].spans.push_back(
        {address, 16, address % 32 == 0 ? SpanState::free : SpanState::used});
  }
  regions[0].spans.push_back({1'600'000, 5000, SpanState::free});
  analysis::bound_spans(regions);
  EXPECT_LE(regions[0].spans.size(), analysis::most_spans);
  EXPECT_EQ(std::ranges::count(regions[0].spans, SpanState::free, &Span::state), 1);
  EXPECT_EQ(regions[0].spans.back().size_bytes, 5000);
}

TEST_F(TraceProfileTest, JsonKeepsTheWholeProfile) {
  play(2000);
  const Report original = report_;
  const std::string json = render::render_json(original);
  const Profile& copy = read(json);
  EXPECT_EQ(render::render_json(report_), json);
  EXPECT_EQ(copy.timeline.value().moments, original.profile.timeline.value().moments);
  EXPECT_EQ(copy.sites.at(3).activity.mean_lifetime,
            original.profile.sites.at(3).activity.mean_lifetime);
  EXPECT_EQ(copy.regions.at(0).spans.size(), original.profile.regions.at(0).spans.size());
}

TEST_F(ProfileTest, JsonKeepsNeighboursAndRefusesADamagedProfile) {
  read(its_trace + its_trace + heap_dump + bad_tail);
  const std::string json = render::render_json(report_);
  read(json);
  EXPECT_EQ(render::render_json(report_), json);
  EXPECT_EQ(report_.faults.at(0).above.value().state, SpanState::free);
  EXPECT_TRUE(report_.peak.value().is_sampled);

  const auto replaced = [&](const std::string& part, const std::string& other) {
    return std::string{json}.replace(json.find(part), part.size(), other);
  };
  EXPECT_THAT(read(replaced("\"profile\"", "\"unknown\"")).sites, IsEmpty());
  for (const auto& [part, other, place] : std::to_array<std::array<std::string, 3>>({
           {R"("stack":[0])", R"("stack":[2])", ".profile.sites[0].stack[0]"},
           {R"("owner":0)", R"("owner":2)", ".profile.timeline.by_site[0].owner"},
           {"[48,48]", "[48]", ".profile.timeline.bytes"},
           {R"("breaks":[])", R"("breaks":[2])", ".profile.timeline.breaks[0]"},
           {R"("breaks":[])", R"("breaks":[1,1])", ".profile.timeline.breaks[1]"},
           {"[1.0,6.0]", "[6,1]", ".profile.timeline.moments"},
           {R"(["0x3ffb0130")", R"(["0x3ffb0120")", ".profile.regions[0].spans[1]"},
           {R"("used",1,0,null)", R"("used",1,0,0)", ".profile.regions[0].spans[0][5]"},
       })) {
    const std::string damaged = replaced(part, other);
    EXPECT_THAT([&] { read(damaged); }, ThrowsMessage<std::runtime_error>(HasSubstr(place)));
  }
}

TEST(Folded, PutsTheOutermostFrameFirstAndKeepsNamesHarmless) {
  Report report;
  const FrameId main = report.frames.add({.function = "main"});
  for (const Frame& frame : std::vector<Frame>{{.function = "a;b\n\x1b[2J"},
                                               {.function = "task 12"},
                                               {.function = "twice", .line = 1},
                                               {.function = "twice", .line = 2},
                                               {.module = "/lib/z.so", .offset = 16}}) {
    report.profile.sites.push_back(
        {.stack = {{report.frames.add(frame), main}}, .activity = {.total = Usage{100, 3}}});
  }
  report.profile.sites.push_back({.activity = {.total = Usage{1, 1}}});
  report.profile.sites.push_back({.is_other = true, .activity = {.total = Usage{9, 2}}});
  EXPECT_EQ(render::render_folded(report, FoldedMeasure::calls),
            "(other sites) 2\n(unknown caller) 1\nmain;a\\x3bb\\x0a\\x1b[2J 3\nmain;task\\x2012 3\n"
            "main;twice 6\nmain;z.so+0x10 3\n");
  EXPECT_FALSE(render::render_folded(report, FoldedMeasure::peak));
}

TEST_F(ProfileTest, FoldedWritesTheChosenMeasureOrNothing) {
  const std::string path = scratch_.file("stacks", "old\n");
  const auto fold = [&](const std::string& measure) {
    const auto request = cli::parse_arguments({"report", "--folded", path, "--folded-by", measure});
    const cli::Delivery delivery{
        std::get<cli::ReportOptions>(request).output, cli::Stream::output, {}};
    EXPECT_TRUE(delivery.deliver(report_));
    return test::content_of(path);
  };
  testing::internal::CaptureStdout();
  read(its_trace);
  EXPECT_THAT([&] { fold("calls"); }, ThrowsMessage<cli::Error>(HasSubstr("HEAP_TRACE_ALL")));
  EXPECT_THAT([&] { fold("time"); }, ThrowsMessage<cli::Error>(HasSubstr("not 'time'")));
  EXPECT_EQ(test::content_of(path), "old\n");
  EXPECT_EQ(fold("peak"), "0x400d1000 32\n0x400d2000 16\n");

  read(trace_dump({{heap, 500, send}}) + trace_dump({{heap, 10, parse, true}, {heap, 30, parse}}));
  EXPECT_EQ(fold("leaked"), "0x400d1000 30\n");
  EXPECT_EQ(fold("live"), "0x400d1000 30\n");
  EXPECT_EQ(fold("peak"), "0x400d2000 500\n");
  EXPECT_EQ(fold("allocated"), "0x400d1000 40\n");
  EXPECT_EQ(fold("calls"), "0x400d1000 2\n");
  read(trace_dump({}));
  testing::internal::CaptureStderr();
  EXPECT_EQ(fold("leaked"), "");
  EXPECT_THAT(testing::internal::GetCapturedStderr(), HasSubstr("there are no leaked bytes"));
  EXPECT_THAT(testing::internal::GetCapturedStdout(), HasSubstr("48 bytes in 2 blocks"));
}

}  // namespace
}  // namespace heapvet
