#include <gmock/gmock.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <random>
#include <set>
#include <sstream>

#include "tests/svdat/trace_writer.hpp"
#include "tool/read/svdat.hpp"

namespace heapvet::svdat_test {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;
using Strings = std::vector<std::string>;

enum class Medium : std::uint8_t { file, trickling_pipe };

class MemorySource final : public read::ByteSource {
 public:
  MemorySource(std::string_view bytes, Medium medium)
      : all_(bytes), rest_(bytes), medium_(medium) {}

  std::size_t read(std::span<char> buffer) override {
    const std::size_t count =
        rest_.copy(buffer.data(), medium_ == Medium::file ? buffer.size() : 1);
    rest_.remove_prefix(count);
    return count;
  }

  std::unique_ptr<ByteSource> reopen_at(std::uint64_t offset) override {
    if (medium_ != Medium::file) {
      return nullptr;
    }
    auto second = std::make_unique<MemorySource>(all_, medium_);
    second->rest_.remove_prefix(std::min<std::size_t>(offset, all_.size()));
    return second;
  }

  [[nodiscard]] std::string name() const override { return "trace.svdat"; }

 private:
  std::string_view all_;
  std::string_view rest_;
  Medium medium_;
};

struct Reading {
  /// As "20ms core0 main +8@1000 4a 4b": hexadecimal addresses, and "-@" for a free.
  Strings events{};
  model::TraceEnd end{};
  std::string error{};

  [[nodiscard]] bool is_complete() const {
    return error.empty() && !end.is_cut_off && end.lost_packets + end.unreadable_packets == 0;
  }
};

class Listener final : public model::DeviceListener {
 public:
  void on_context(model::ContextId id, const std::string& name, bool is_interrupt) override {
    names_[id] = (is_interrupt ? "irq:" : "") + name;
  }
  void on_allocation(const model::TraceEvent& event) override {
    add(event, "+" + std::to_string(event.size_bytes));
  }
  void on_free(const model::TraceEvent& event) override { add(event, "-"); }
  void on_trace_end(const model::TraceEnd& end) override { end_ = end; }

  [[nodiscard]] Reading reading() const {
    Reading reading{.end = end_};
    for (const Line& line : lines_) {
      reading.events.push_back(line.before + names_.at(line.context) + line.after);
    }
    return reading;
  }

 private:
  struct Line {
    std::string before;
    model::ContextId context;
    std::string after;
  };

  void add(const model::TraceEvent& event, const std::string& change) {
    EXPECT_TRUE(names_.contains(event.context));
    EXPECT_GE(event.seconds, std::exchange(seconds_, event.seconds));
    std::ostringstream after;
    after << ' ' << change << '@' << std::hex << event.address;
    for (const model::Address pc : event.callers) {
      after << ' ' << pc;
    }
    lines_.push_back({std::to_string(std::llround(event.seconds * 1000)) + "ms core" +
                          std::to_string(event.core) + ' ',
                      event.context, after.str()});
  }

  std::map<model::ContextId, std::string> names_;
  std::vector<Line> lines_;
  model::TraceEnd end_;
  double seconds_ = 0;
};

Reading read_files(const Strings& files, Medium medium = Medium::file) {
  std::vector<std::unique_ptr<read::ByteSource>> sources;
  for (const std::string& file : files) {
    sources.push_back(std::make_unique<MemorySource>(file, medium));
  }
  Listener listener;
  try {
    read::read_svdat(std::move(sources), listener);
  } catch (const std::runtime_error& error) {
    return {.error = error.what()};
  }
  return listener.reading();
}

Reading read_one(const Trace& trace) {
  return read_files({trace.file()});
}

Trace two_busy_cores(const std::string& module = heap_module, std::uint32_t allocation_id = 512) {
  Trace trace{module, allocation_id};
  trace.name_task(0x4a1000, "main").name_task(0x4a2000, "net").describe("I#5=SysTick,I#6=WIFI");
  trace.on_core(0).run(0x4a1000).at(20).allocate(0x3ffb1000, 8, {0x400d0010, 0x400d0020, 0, 0});
  trace.on_core(1).run(0x4a2000).log("hello\n").at(30).allocate(0x3ffb2000, 70'000, {0x400d0030});
  trace.packet(53, numbers({1, 2, 3, 4})).packet(200, numbers({9})).packet(600, "other");
  trace.enter(6).at(40).free(0x3ffb1000, {0x400d0040, 0}).leave();
  trace.on_core(0).packet(13, numbers({1, 2})).at(5000).allocate(0xfffffff0, 1);
  return trace;
}

const Strings busy_events{
    "20ms core0 main +8@3ffb1000 400d0010 400d0020", "30ms core1 net +70000@3ffb2000 400d0030",
    "40ms core1 irq:WIFI -@3ffb1000 400d0040", "5000ms core0 main +1@fffffff0"};

class SvdatLayout : public testing::TestWithParam<std::tuple<Layout, Medium>> {
 protected:
  static Layout layout() { return std::get<Layout>(GetParam()); }
  static Medium medium() { return std::get<Medium>(GetParam()); }
  static Reading read(const Trace& trace) { return read_files(trace.files(layout()), medium()); }
};

TEST_P(SvdatLayout, GivesEventsInOrderOfTimeHoweverTheModuleIsAnnounced) {
  for (const Trace& trace : {two_busy_cores(), two_busy_cores(heap_module.substr(2)),
                             two_busy_cores(""), two_busy_cores(heap_module, 514)}) {
    const Reading reading = read(trace);
    EXPECT_EQ(reading.events, busy_events);
    EXPECT_TRUE(reading.is_complete()) << reading.error;
    EXPECT_EQ(reading.end.first_seconds, 0);
    EXPECT_EQ(reading.end.last_seconds, 5);
    EXPECT_TRUE(read::is_svdat(trace.files(layout()).front().substr(0, 256)));
  }
}

TEST_P(SvdatLayout, AddsUpLostPackets) {
  const Reading reading = read(two_busy_cores().on_core(0).lose(3).on_core(1).lose(400));
  EXPECT_EQ(reading.events, busy_events);
  EXPECT_EQ(reading.end.lost_packets, 403);
}

TEST_P(SvdatLayout, TimeRunsOnThroughARestart) {
  Trace trace;
  trace.on_core(1).at(100).allocate(0x1000, 1).start().on_core(0).at(10).free(0x1000);
  EXPECT_THAT(read(trace).events,
              ElementsAre("100ms core1 IDLE1 +1@1000", "110ms core0 IDLE0 -@1000"));
}

TEST_P(SvdatLayout, ReadsAcrossItsBuffers) {
  Trace trace;
  for (std::uint64_t index = 0; index < 12'000; ++index) {
    trace.on_core(static_cast<int>(index % 2)).allocate(0x1000 + index, 4, {0x400d0010, index + 1});
  }
  const Reading reading = read(trace);
  ASSERT_EQ(reading.events.size(), 12'000);
  EXPECT_EQ(reading.events.back(), "12002ms core1 IDLE1 +4@3edf 400d0010 2ee0");
  EXPECT_TRUE(reading.is_complete());
}

TEST_P(SvdatLayout, OnlyOneCoresFileAloneLacksACore) {
  EXPECT_FALSE(read_one(two_busy_cores()).end.lacks_core);
  for (const std::string task : {"ipc1", "IDLE1"}) {
    Trace trace = two_busy_cores();
    trace.name_task(0x4a3000, task);
    EXPECT_FALSE(read_files(trace.files(layout())).end.lacks_core);
    EXPECT_TRUE(read_one(trace).end.lacks_core);
  }
}

// The format has no trailer, so a cut between two packets of the last stream cannot be seen.
TEST_P(SvdatLayout, ACutAtAnyByteKeepsWholePacketsAndIsNoticed) {
  const Trace trace = two_busy_cores();
  const Strings whole = trace.files(layout());
  const Strings pieces = trace.pieces(layout() == Layout::interleaved ? Trace::all_cores : 1);
  std::set<std::size_t> unseen;
  std::size_t end = whole.back().size();
  for (std::size_t index = pieces.size() - 1; index > 0; --index) {
    unseen.insert(end);
    end -= pieces[index].size();
  }

  std::size_t most_events = 0;
  for (std::size_t size = 0; size <= whole.back().size(); ++size) {
    SCOPED_TRACE(size);
    Strings files = whole;
    files.back().resize(size);
    const Reading reading = read_files(files, medium());
    EXPECT_THAT(reading.events, testing::IsSubsetOf(busy_events));
    EXPECT_GE(reading.events.size(), std::exchange(most_events, reading.events.size()));
    if (reading.error.empty()) {
      EXPECT_EQ(reading.end.is_cut_off, !unseen.contains(size));
      EXPECT_EQ(reading.end.unreadable_packets, 0);
    } else {
      EXPECT_EQ(most_events, 0) << reading.error;
    }
  }
  EXPECT_EQ(most_events, busy_events.size());
}

// The listener checks that time never runs backward and that each context was announced.
TEST_P(SvdatLayout, RandomDamageSparesWhatCameBefore) {
  std::mt19937 random{1};
  const Strings whole = two_busy_cores().files(layout());
  for (int round = 0; round < 200; ++round) {
    Strings files = whole;
    for (auto count = random() % 2000; count > 0; --count) {
      files.back() += static_cast<char>(random());
    }
    const Reading reading = read_files(files, medium());
    ASSERT_EQ(reading.error, "");
    for (const std::string call : {"+8@3ffb1000", "+70000@3ffb2000", "-@3ffb1000", "+1@fffffff0"}) {
      EXPECT_THAT(reading.events, testing::Contains(HasSubstr(call))) << round;
    }

    for (int count = 0; count < 4; ++count) {
      files.front()[random() % whole.front().size()] = static_cast<char>(random());
    }
    EXPECT_THAT(read_files(files, medium()).error, testing::AnyOf("", HasSubstr("trace.svdat")));
  }
}

std::string case_name(const testing::TestParamInfo<SvdatLayout::ParamType>& info) {
  const Strings layouts{"FilePerCore", "Interleaved", "Concatenated"};
  return layouts[static_cast<std::size_t>(std::get<Layout>(info.param))] +
         (std::get<Medium>(info.param) == Medium::file ? "" : "Piped");
}

INSTANTIATE_TEST_SUITE_P(, SvdatLayout,
                         testing::Combine(testing::Values(Layout::file_per_core,
                                                          Layout::interleaved,
                                                          Layout::concatenated),
                                          testing::Values(Medium::file, Medium::trickling_pipe)),
                         case_name);

TEST(SvdatReader, DecodesAPacketSpelledOutInBytes) {
  const std::string packet = "\x80\x04\x06\xa0\xd1\xed\xff\x03\x08\x05";
  EXPECT_THAT(read_files({Trace{}.file() + packet}).events,
              ElementsAre("7ms core0 IDLE0 +8@3ffb68a0"));
}

TEST(SvdatReader, PutsCoreZeroFirstAtEqualTimes) {
  Trace trace;
  trace.on_core(1).at(9).free(0x2000).on_core(0).at(9).free(0x1000);
  EXPECT_THAT(read_files(trace.files(Layout::file_per_core)).events,
              ElementsAre("9ms core0 IDLE0 -@1000", "9ms core1 IDLE1 -@2000"));
}

TEST(SvdatReader, FollowsTasksAndInterrupts) {
  const auto fresh = [] {
    return Trace{}.name_task(1, "a").name_task(2, "b").describe("I#5=tick");
  };
  const std::vector<std::pair<Trace, std::string>> cases{
      {fresh(), "IDLE0"},
      {fresh().run(1).run(2), "b"},
      {fresh().run(1).enter(5), "irq:tick"},
      {fresh().run(1).enter(5).enter(9), "irq:IRQ9"},
      {fresh().run(1).enter(5).enter(9).leave(), "irq:tick"},
      {fresh().run(1).enter(5).packet(18), "a"},
      {fresh().run(1).enter(5).run(2), "b"},
      {fresh().leave().leave(), "IDLE0"},
      {fresh().run(1).block(1), "IDLE0"},
      {fresh().run(1).block(2).block(3), "a"},
      {fresh().run(1).enter(1).block(1), "irq:IRQ1"},
      {fresh().run(1).packet(5).packet(17), "a"},
      {fresh().run(0x77), "0x77"},
  };
  for (auto [trace, context] : cases) {
    EXPECT_THAT(read_one(trace.at(99).free(0x1000)).events,
                ElementsAre("99ms core0 " + context + " -@1000"));
  }
}

TEST(SvdatReader, AFirstNameReachesBackAndASecondDoesNot) {
  Trace trace;
  trace.run(1).at(10).free(0x1000).name_task(1, "old").name_task(1, "new").at(20).free(0x2000);
  EXPECT_THAT(read_one(trace).events,
              ElementsAre("10ms core0 old -@1000", "20ms core0 new -@2000"));
}

TEST(SvdatReader, HandsOnFailedAllocationsAndFreesOfNull) {
  const Reading reading = read_one(Trace{}.at(10).allocate(0, 500).allocate(0, 600).free(0));
  EXPECT_THAT(reading.events, ElementsAre("10ms core0 IDLE0 +500@0", "11ms core0 IDLE0 +600@0",
                                          "12ms core0 IDLE0 -@0"));
  EXPECT_TRUE(reading.is_complete());
}

TEST(SvdatReader, TakesLongStringsInBothByteOrders) {
  for (const std::size_t size : {254U, 255U, 256U, 258U, 300U, 513U}) {
    for (const bool high_byte_first : {true, false}) {
      const std::string name(size, 'n');
      Trace trace;
      trace.packet(9, numbers({1, 5}) + text(name, high_byte_first)).run(1).at(9).free(0x1000);
      trace.packet(26, text(name, high_byte_first) + numbers({0, 0}));
      const Reading reading = read_one(trace);
      EXPECT_THAT(reading.events, ElementsAre("9ms core0 " + name + " -@1000")) << size;
      EXPECT_TRUE(reading.is_complete()) << size;
    }
  }
}

TEST(SvdatReader, TakesEveryFormOfHeader) {
  const std::string stream = Trace{}.at(9).free(0x1000).stream(0);
  for (const std::string start :
       {"", ";\n; Version\t\tSEGGER SystemViewer V2.42\n; Author\t\tEspressif Inc\n;\n",
        ";\r\n; Version     SEGGER SystemViewer V3.60\r\n;\r\n", ";\n; Offset Core0 0\n;\n"}) {
    EXPECT_TRUE(read::is_svdat(start + stream)) << start;
    EXPECT_THAT(read_files({start + stream}).events, ElementsAre("9ms core0 IDLE0 -@1000"));
  }
  for (const std::string& log :
       Strings{"", "I (31) boot: ESP-IDF\n", ";\n; notes\n", ten_zeros + "\nets"}) {
    EXPECT_FALSE(read::is_svdat(log)) << log;
  }
}

TEST(SvdatReader, ReadsATraceAppendedToAnother) {
  const Reading reading =
      read_files({Trace{}.at(10).allocate(0x1000, 1).file() + Trace{}.at(5).free(0x1000).file()});
  EXPECT_THAT(reading.events, ElementsAre("10ms core0 IDLE0 +1@1000", "15ms core0 IDLE0 -@1000"));
  EXPECT_TRUE(reading.is_complete());
}

TEST(SvdatReader, CountsDamageAndResumesAfterIt) {
  const std::string next = Trace{}.free(0x3ffb1000).pieces(0).back();
  const Reading reading = read_files({Trace{}.file() + std::string(20, '\xff') + next});
  EXPECT_THAT(reading.events, ElementsAre("3ms core0 IDLE0 -@3ffb1000"));
  EXPECT_EQ(reading.end.unreadable_packets, 1);

  const Reading misfits =
      read_one(Trace{}.packet(512, "\x80").packet(26, "\x09short").free(0x1000));
  EXPECT_EQ(misfits.events.size(), 1);
  EXPECT_EQ(misfits.end.unreadable_packets, 2);
}

TEST(SvdatReader, NamesTheCauseOfBadInput) {
  const std::string good = Trace{}.file();
  const std::vector<std::pair<Strings, std::string>> cases{
      {{""}, "trace.svdat is empty"},
      {{good, ""}, "trace.svdat is empty"},
      {{"I (31) boot"}, "is not a SystemView trace"},
      {{";\n; Version"}, "header that does not end"},
      {{";\n; Version\n" + ten_zeros + "\n"}, "header that does not end"},
      {{header() + "text"}, "no sync after its header"},
      {{header("; Offset Core0 9\n; Offset Core1 2\n")}, "impossible line"},
      {{header("; Offset Core0 x\n")}, "impossible line"},
      {{good, Trace{}.files(Layout::interleaved).front()}, "give it alone"},
      {Strings(17, good), "17 is too many"},
      {{Trace{""}.log("hello").file()}, "no heap tracing in trace.svdat; enable CONFIG_"},
      {{Trace{""}.packet(512, numbers({1, 2})).file()}, "no heap tracing"},
      {{Trace{"M=Other"}.allocate(0x3ffb1000, 8).file()}, "no heap tracing"},
      {{header()}, "as far as it could be read"},
  };
  for (const auto& [files, cause] : cases) {
    EXPECT_THAT(read_files(files).error, HasSubstr(cause));
  }
}

}  // namespace
}  // namespace heapvet::svdat_test
