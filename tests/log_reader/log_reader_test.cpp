#include <gtest/gtest.h>
#include <sys/resource.h>

#include <algorithm>
#include <nlohmann/json.hpp>
#include <random>

#include "tests/log_reader/samples.hpp"
#include "tests/log_reader/transcript.hpp"
#include "tool/read/serial_log.hpp"

namespace heapvet::test {
namespace {

using Events = std::vector<std::string>;
using Lines = std::vector<std::string>;
using namespace std::string_literals;

const nlohmann::json& answers() {
  static const nlohmann::json parsed = nlohmann::json::parse(fixture("expected.json"));
  return parsed;
}

Lines lines_of(const std::string& log) {
  Lines lines{""};
  for (const char c : log) {
    if (c == '\n') {
      lines.emplace_back();
    } else if (c != '\r') {
      lines.back() += c;
    }
  }
  return lines;
}

std::string joined(const Lines& lines, const std::string& end = "\n") {
  std::string log;
  for (const std::string& line : lines) {
    log += line + end;
  }
  return log;
}

/// `log` must be valid UTF-8 with no character beyond U+FFFF.
std::string as_utf16(const std::string& log, bool is_little_endian) {
  std::string wide;
  for (std::size_t at = 0; at != log.size();) {
    unsigned code = static_cast<unsigned char>(log[at++]);
    if (code >= 0x80) {
      int trailing = code >= 0xE0 ? 2 : 1;
      for (code &= code >= 0xE0 ? 0x0FU : 0x1FU; trailing != 0; --trailing) {
        code = code << 6 | (static_cast<unsigned char>(log[at++]) & 0x3FU);
      }
    }
    const auto low = static_cast<char>(code);
    const auto high = static_cast<char>(code >> 8);
    wide += is_little_endian ? std::string{low, high} : std::string{high, low};
  }
  return wide;
}

Lines wrapped(const Lines& lines, std::size_t width, bool trims) {
  Lines pieces;
  for (const std::string& line : lines) {
    for (std::size_t at = 0; at == 0 || at < line.size(); at += width) {
      std::string& piece = pieces.emplace_back(line.substr(at, width));
      piece.resize(trims ? piece.find_last_not_of(' ') + 1 : piece.size());
    }
  }
  return pieces;
}

/// Each # becomes a digit that changes from line to line.
Lines prefixed(Lines lines, const std::string& pattern) {
  unsigned tick = 0;
  for (std::string& line : lines) {
    std::string prefix = pattern;
    for (char& c : prefix) {
      c = c == '#' ? static_cast<char>('0' + (tick += 7) % 10) : c;
    }
    line.insert(0, prefix);
  }
  return lines;
}

/// The printed forms, and the fixtures that are stored in bytes.
const std::vector<Sample>& all_samples() {
  static const std::vector<Sample> samples = [] {
    std::vector<Sample> all = printed_forms();
    for (const nlohmann::json& answer : answers()) {
      const std::string name = answer["file"];
      if (const std::string log = fixture(name); !log.starts_with("\xFF\xFE")) {
        all.push_back({name, log, events_of(log)});
      }
    }
    return all;
  }();
  return samples;
}

/// The device's evidence for each fault: the address that it printed, or "null".
Events fault_addresses(const Transcript& transcript) {
  Events addresses;
  for (const model::Incident& incident : transcript.incidents) {
    if (!incident.corruptions.empty()) {
      addresses.push_back(std::to_string(incident.corruptions.front().address.value()));
    } else if (incident.assertion || incident.failed_allocation) {
      addresses.emplace_back("null");
    } else if (incident.exception.value().cause.find("wdt") == std::string::npos) {
      addresses.push_back(std::to_string(incident.exception->fault_address.value()));
    }
  }
  return addresses;
}

TEST(SerialLog, FixturesGiveTheirAnswers) {
  ASSERT_FALSE(answers().empty());
  for (const nlohmann::json& answer : answers()) {
    SCOPED_TRACE(answer["file"].get<std::string>());
    Transcript found;
    read_log(fixture(answer["file"]), found);
    ASSERT_EQ(found.dumps.empty(), answer["leaked_bytes"].is_null());
    bool is_incomplete = !found.only("unreadable").empty();
    for (const model::DumpEnd& dump : found.dumps) {
      is_incomplete |= dump.is_cut_off || dump.has_overflowed || dump.unreadable_records != 0;
    }
    EXPECT_EQ(is_incomplete, answer["incomplete"].get<bool>());
    if (!found.dumps.empty()) {
      EXPECT_EQ(found.alive_in_last_dump.bytes, answer["leaked_bytes"].get<std::uint64_t>());
      EXPECT_EQ(found.alive_in_last_dump.blocks, answer["leaked_blocks"].get<std::uint64_t>());
    }
    Events expected;
    for (const nlohmann::json& fault : answer["faults"]) {
      expected.push_back(
          fault["address"].is_null()
              ? "null"
              : std::to_string(std::stoull(fault["address"].get<std::string>(), nullptr, 16)));
    }
    EXPECT_EQ(fault_addresses(found), expected);
  }
}

TEST(SerialLog, ReadsEveryPrintedForm) {
  for (const Sample& sample : printed_forms()) {
    EXPECT_EQ(events_of(sample.log), sample.events) << sample.name;
  }
}

TEST(SerialLog, StackWordsKeepTheirOrder) {
  Transcript found;
  read_log(fixture("07-riscv-nocaller-cececece.log"), found);
  const std::vector<std::uint32_t>& words = found.incidents.at(0).stack_dump.value().words;
  ASSERT_EQ(words.size(), 32U);
  EXPECT_EQ(words[1], 0x42006f44U);
  EXPECT_EQ(words[31], 0x42006f54U);
}

TEST(SerialLog, WhereTheBytesAreCutMakesNoDifference) {
  std::vector<std::string> logs{std::string(65500, '.') + fixture("09-watchdog-cut-putty.log")};
  for (const nlohmann::json& answer : answers()) {
    logs.push_back(fixture(answer["file"]));
  }
  for (const Sample& sample : printed_forms()) {
    logs.push_back(as_utf16(sample.log, false));
  }
  for (const std::string& log : logs) {
    Transcript whole;
    read_log(log, whole);
    for (const std::size_t step : {1U, 2U, 3U, 7U, 64U, 1000U}) {
      Transcript pieces;
      read_log(log, pieces, step);
      ASSERT_EQ(pieces.events, whole.events) << step;
      ASSERT_EQ(pieces.lines, whole.lines) << step;
    }
  }
}

TEST(SerialLog, LineEndsKeepEventsAndLineNumbers) {
  for (const Sample& sample : all_samples()) {
    Transcript plain;
    read_log(sample.log, plain);
    for (const std::string& end : {"\r\n"s, "\r"s, "\r\r\n"s, "\n\r"s, "\r\0\n"s, "  \n"s}) {
      Transcript found;
      read_log(joined(lines_of(sample.log), end), found);
      EXPECT_EQ(found.events, sample.events) << sample.name;
      EXPECT_EQ(found.lines, plain.lines) << sample.name;
    }
  }
  Transcript found;
  read_log(fixture("05-v5-psram-hashmap-utf16.log"), found);
  EXPECT_EQ(found.dumps.at(0).first_line, 2U);
  EXPECT_EQ(found.dumps.at(0).first_unreadable_line, 5U);
}

TEST(SerialLog, ReadsEveryEncoding) {
  for (const Sample& sample : printed_forms()) {
    const std::string log = "the terminal is connected\n" + sample.log;
    for (const std::string& stored :
         {"\xEF\xBB\xBF" + sample.log, "\xFF\xFE" + as_utf16(sample.log, true),
          "\xFE\xFF" + as_utf16(sample.log, false), as_utf16(log, true), as_utf16(log, false),
          "an older run\r\n" + as_utf16(log, true), as_utf16("an older run\n", true) + log + "\n",
          "\xFF\xFE\x80\0\0\x03 noise like a byte-order mark\n"s + log}) {
      EXPECT_EQ(events_of(stored), sample.events) << sample.name << ": " << stored.substr(0, 20);
    }
  }
}

TEST(SerialLog, ReadsTaskTablesInCodePages) {
  for (const std::string& bar : {"\xA9\xA6"s, "\x84\xA0"s, "\xA6\xA2"s, "\xB3"s, "|"s}) {
    EXPECT_EQ(events_of(joined({"", " main ", " ALIVE ", " 32 ", " 44 ", " 1 "}, bar)),
              Events{"task [main] 32 44"});
  }
}

const Lines prefixes{"[##:##:##]",
                     "##:##:##.### -> ",
                     "##:##:##.### > ",
                     "[20##-##-## ##:##:##.###] ",
                     "20##-##-##T##:##:##.######Z ",
                     "Mar ## ##:##:## bench esp32[###]: ",
                     "##########.###\t",
                     "dut-# | ",
                     "> ",
                     "    ",
                     "\x1B[0;32m",
                     "␛[0m"};

TEST(SerialLog, AnyPrefixMakesNoDifference) {
  for (const Sample& sample : all_samples()) {
    for (const std::string& prefix : prefixes) {
      EXPECT_EQ(events_of(joined(prefixed(lines_of(sample.log), prefix))), sample.events)
          << sample.name << " after " << prefix;
    }
  }
}

Events without_spaces(Events events) {
  for (std::string& event : events) {
    std::erase(event, ' ');
  }
  return events;
}

TEST(SerialLog, WrapsMakeNoDifference) {
  for (const Sample& sample : all_samples()) {
    const Lines lines = lines_of(sample.log);
    for (std::size_t width = 20; width <= 140; ++width) {
      const std::string where = sample.name + " at " + std::to_string(width);
      EXPECT_EQ(events_of(joined(wrapped(lines, width, false))), sample.events) << where;
      // Until a line has filled the width, nothing shows that a space was trimmed from a name.
      EXPECT_EQ(without_spaces(events_of(joined(wrapped(lines, width, true)))),
                without_spaces(sample.events))
          << where << " trimmed";
    }
  }
}

TEST(SerialLog, WrapsBetweenWordsMakeNoDifference) {
  for (const Sample& sample : all_samples()) {
    for (std::size_t width = 60; width <= 120; ++width) {
      Lines pieces;
      for (std::string line : lines_of(sample.log)) {
        while (line.size() > width) {
          const std::size_t space = line.rfind(' ', width);
          const bool has_space = space != std::string::npos && space != 0;
          pieces.push_back(line.substr(0, has_space ? space : width));
          line.erase(0, has_space ? space + 1 : width);
        }
        pieces.push_back(line);
      }
      EXPECT_EQ(without_spaces(events_of(joined(pieces))), without_spaces(sample.events))
          << sample.name << " at " << width;
    }
  }
}

TEST(SerialLog, WrapsWithPrefixesMakeNoDifference) {
  for (const Sample& sample : printed_forms()) {
    const Lines lines = lines_of(sample.log);
    for (std::size_t width = 40; width <= 140; ++width) {
      const std::string where = sample.name + " at " + std::to_string(width);
      EXPECT_EQ(events_of(joined(wrapped(prefixed(lines, prefixes[1]), width, false))),
                sample.events)
          << where << " prefixed first";
      EXPECT_EQ(events_of(joined(prefixed(wrapped(lines, width, false), prefixes[1]))),
                sample.events)
          << where << " wrapped first";
    }
  }
}

/// Every record found has a size and an address that the device printed together.
void expect_no_wrong_record(const Transcript& found, const Events& right, const std::string& log) {
  for (const std::string& record : found.only("record")) {
    const std::string start = record.substr(0, record.find(';') + 1);
    EXPECT_TRUE(std::ranges::any_of(right, [&](auto& event) { return event.starts_with(start); }))
        << record << " from\n"
        << log;
  }
}

TEST(SerialLog, NarrowWrapsGiveNoWrongRecord) {
  for (const Sample& sample : all_samples()) {
    for (std::size_t width = 1; width < 40; ++width) {
      for (const std::string& prefix : {""s, prefixes[0], prefixes[1]}) {
        const std::string log =
            joined(wrapped(prefixed(lines_of(sample.log), prefix), width, false));
        Transcript found;
        read_log(log, found);
        expect_no_wrong_record(found, sample.events, sample.name + std::to_string(width) + prefix);
      }
    }
  }
}

const Sample& form_named(const std::string& name) {
  return printed_forms().at(static_cast<std::size_t>(
      std::ranges::find(printed_forms(), name, &Sample::name) - printed_forms().begin()));
}

TEST(SerialLog, ALogMessageMayBreakInAnywhere) {
  for (const Sample& sample :
       {printed_forms()[0], printed_forms()[1], printed_forms()[4],
        form_named("the library's fault"), form_named("the library's faults in a row, on a host"),
        form_named("site dumps")}) {
    for (const std::string& message :
         {"I (1200) wifi: 5 stations\n"s, "\x1B[0;31mE (77) adc: bad 0x12\x1B[0m\nD (78) adc: 9\n"s,
          "[  812][D][a.cpp:7] f(): 12\n"s}) {
      for (std::size_t at = 0; at != sample.log.size(); ++at) {
        const std::string log = std::string{sample.log}.insert(at, message);
        EXPECT_EQ(events_of(log), sample.events) << log;
        EXPECT_EQ(events_of(joined(prefixed(lines_of(log), prefixes[0]))), sample.events) << log;
      }
    }
  }
}

TEST(SerialLog, OtherOutputInARecordIsMendedOrShown) {
  for (const Sample& sample : {printed_forms()[0], printed_forms()[1]}) {
    Transcript right;
    read_log(sample.log, right);
    for (const std::string& output : {"tick\n"s, "added 3\n"s, "count=\n"s, "\n"s, "\x01\xFE"s}) {
      for (std::size_t at = sample.log.find('\n'); at != sample.log.find(" bytes alive") - 6;
           ++at) {
        const std::string log = std::string{sample.log}.insert(at, output);
        Transcript found;
        read_log(log, found);
        expect_no_wrong_record(found, sample.events, log);
        ASSERT_EQ(found.dumps.size(), 1U) << log;
        EXPECT_GE(found.only("record").size() + found.dumps[0].unreadable_records,
                  right.only("record").size())
            << log;
      }
    }
  }
}

TEST(SerialLog, ACutGivesNoWrongRecordOrCaller) {
  for (const Sample& sample : all_samples()) {
    for (std::size_t size = 0; size != sample.log.size(); ++size) {
      Transcript found;
      read_log(std::string_view{sample.log}.substr(0, size), found);
      for (const std::string& record : found.only("record")) {
        // What was read is the start of the right record, field by field.
        ASSERT_TRUE(std::ranges::any_of(
            sample.events,
            [&](const std::string& right) { return (right + " ").starts_with(record + " "); }))
            << sample.name << " cut at " << size << ": " << record;
      }
      for (const model::DumpEnd& dump : found.dumps) {
        EXPECT_TRUE(dump.is_cut_off || sample.log.find(" in trace") < size) << sample.name;
      }
    }
  }
}

TEST(SerialLog, AnUnsureSizeOrAddressIsCounted) {
  const std::string tail = " allocated CPU 0 ccount 0x00000100 caller 0x400d1000\n";
  for (const char* start :
       {"24 bytes (@ 0x3ffb10)", "24 bytes (@ 0x3ffb10000)", " bytes (@ 0x3ffb1000)",
        "temp=2124 bytes (@ 0x3ffb1000)", "count 2124 bytes (@ 0x3ffb1000)", "ffb1000)",
        "2\0024 bytes (@ 0x3ffb1000)", "99999999999999999999999 bytes (@ 0x3ffb1000)"}) {
    EXPECT_EQ(events_of("1 allocations trace (9 entry buffer)\n"s + start + tail +
                        "freed by 0x400d2000\n"),
              Events{"dump of 1 unreadable 1 cut"})
        << start;
  }
}

TEST(SerialLog, BrokenListingsAndFaultsAreNotPassedOver) {
  EXPECT_EQ(events_of("Block 0x3fce99f4 data, size: 2\n"), Events{"unreadable"});
  EXPECT_EQ(events_of("  At 0x3ffae6e0 len 6432 free 4 alloc\n"), Events{"unreadable"});
  EXPECT_EQ(events_of("├ ALLOC 0x3fc99024, SIZE 88\n"), Events{"unreadable"});
  EXPECT_EQ(events_of("CORRUPT HEAP: Bad tail at 0x3ffb"), Events{"incident tail@?=?"});
  EXPECT_EQ(events_of("CORRUPT HEAP: Bad tail at 0x3ffb1001. Expected 0xbaad5678 got 0x41"),
            Events{"incident tail@3ffb1001=?"});
  EXPECT_EQ(events_of("EAP: Bad head at 0x3ffb1000. Expected 0xabba1234 got 0x00000041\n"),
            Events{"incident head@3ffb1000=41"});
}

TEST(SerialLog, ATaskMayHaveAnyName) {
  for (const std::string name :
       {"a \"b\" c", "\"", "in task \"x\"", " 0x400d1000 ", "Backtrace:"}) {
    EXPECT_EQ(events_of("heapvet: fault: double-free at 0x3ffb1000 during free\n"
                        "heapvet: freed by 0x400d2000 in task \"" +
                        name + "\"\nsaid \"so\"\nheapvet: end of fault\n"),
              Events{"incident double-free @3ffb1000 in [release] freed 400d2000 [" + name + "]"});
  }
}

TEST(SerialLog, UnknownLinesAndOurOwnReportsMakeNoDifference) {
  for (const Sample& sample : {form_named("the library's fault"), form_named("site dumps")}) {
    for (const std::string other :
         {"heapvet: guessed 0x400d1000 0x400d2000", "heapvet: the block was freed by 0x400d1000",
          "heapvet: it failed to allocate 12 bytes with 0x8 capabilities",
          "heapvet: warning: a.log:7: this site dump ends without its totals",
          "heapvet: 1 fault; 964 bytes in 27 blocks not freed, from 2 sites (2 outstanding)",
          "a.c:1: crash: the firmware aborted: abort() was called at PC 0x400d1000 on core 0"}) {
      EXPECT_EQ(events_of(joined(lines_of(sample.log), "\n" + other + "\n")), sample.events)
          << other;
    }
  }
}

TEST(SerialLog, AFaultStaysOneAcrossMuchOtherOutput) {
  const Sample& sample = form_named("the library's fault");
  Lines lines = lines_of(sample.log);
  for (std::size_t index = 0; lines[index] != "heapvet: end of fault"; ++index) {
    lines[index] += "\n" + joined(Lines(40, "  a report on the dump before, in a saved session"));
  }
  EXPECT_EQ(events_of(joined(lines)), sample.events);
}

TEST(SerialLog, AFaultThatLostLinesIsShownAsSuch) {
  const std::string stock = "CORRUPT HEAP: multi_heap.c:0 detected at 0x3ffb1000\n";
  const std::string end = "heapvet: end of fault\n";
  EXPECT_EQ(events_of(stock + "heapvet: block 0x3ffb1000 of 8 bytes\n" + end),
            (Events{"unreadable", "incident structure@3ffb1000=?"}));
  EXPECT_EQ(events_of("heapvet: fault: new-kind at 0x3ffb1000 during free\n" + end),
            Events{"unreadable"});
  EXPECT_EQ(events_of("heapvet: fault: overflow at 0x3ffb1000 during sleep\n" + end),
            Events{"incident overflow @3ffb1000 in []"});
  EXPECT_EQ(events_of(stock + "heapvet: fault: invalid-free at 0x10 during free\n"),
            (Events{"incident structure@3ffb1000=?", "unreadable",
                    "incident invalid-free @10 in [release]"}));
}

TEST(SerialLog, ACutGivesNoWrongSiteAndNoWholeFault) {
  const Sample& sites = form_named("site dumps");
  for (std::size_t size = 0; size != sites.log.size(); ++size) {
    Transcript found;
    read_log(sites.log.substr(0, size), found);
    for (const std::string& site : found.only("site")) {
      EXPECT_TRUE(std::ranges::any_of(sites.events, [&](const std::string& right) {
        return (right + " ").starts_with(site + " ");
      })) << site;
    }
  }
  const std::string& log = form_named("the library's fault").log;
  for (std::size_t size = log.find(" overflow"); size != log.find("\nassert"); ++size) {
    Transcript found;
    read_log(log.substr(0, size), found);
    EXPECT_EQ(found.incidents.size(), 1U) << size;
    EXPECT_FALSE(found.only("unreadable").empty()) << size;
  }
}

TEST(SerialLog, AFrameWithNoPlaceDoesNotTakeTheNextOnes) {
  EXPECT_EQ(events_of("#2  0x420c6c44 in ppTask ()\n#3  run (count=2) at main/bell.c:81\n"),
            Events{});
}

TEST(SerialLog, NumberedFramesStandInForAMissingBacktrace) {
  const auto incident_in = [](const std::string& log) {
    Events events = events_of(log);
    std::erase_if(events, [](const std::string& event) { return !event.starts_with("incident"); });
    return events;
  };
  EXPECT_EQ(incident_in("assert failed: f a.c:1 (x)\n"
                        "  #0  0x400d1000:0x3ffb0000 in f at a.c:1\n"
                        "  #1  0x400d2000:0x3ffb0020 in loop() at b.cpp:2\n"
                        "#0  0x400d3000 in other_task () at c.c:3\n"
                        "#2  0x400d4000 in start () at c.c:4\n"),
            Events{"incident assert [f|a.c|x] trace 400d1000 400d2000"});
  const Events riscv = incident_in(
      "MEPC    : 0x42001000  RA      : 0x42002000  SP      : 0x3fc90000  GP      : 0x3fc80000\n"
      "#0  ring (count=2) at bell.c:81\n#1  0x42002000 in app_main () at main.c:9\n");
  EXPECT_NE(riscv.at(0).find("trace 42001000 42002000r "), std::string::npos) << riscv.at(0);
}

TEST(SerialLog, ReadsTheFailureCallbacksLineInsideALogMessage) {
  for (const std::string start : {"E (51) mem: heap_caps_malloc was called but failed",
                                  "[  51][E][main.cpp:40] hook(): Failed"}) {
    EXPECT_EQ(events_of(start + " to allocate 4096 bytes with 0x1800 capabilities.\n"),
              Events{"incident failed 4096/1800"});
  }
}

TEST(SerialLog, MendingLeavesTheAnchorWhole) {
  EXPECT_EQ(events_of("8 bytes (@ 0x3ffb1000) allocated CPU 0 ccount 0x00000100 caller 0x400d1000\n"
                      "freed by 0xtick\nz\n400d2000\n"),
            (Events{"record 8 @3ffb1000; cpu0 100 by 400d1000 freed 400d2000", "dump of ? cut"}));
}

TEST(SerialLog, AFaultLongBeforeAnAssertionIsAnotherIncident) {
  const std::string log = "CORRUPT HEAP: multi_heap.c:1 detected at 0x3ffb1000\n" +
                          joined(Lines(40, "I (100) app: going on as if nothing were wrong")) +
                          "assert failed: f a.c:1 (x)\n";
  EXPECT_EQ(events_of(log), (Events{"incident structure@3ffb1000=?", "incident assert [f|a.c|x]"}));
}

TEST(SerialLog, ALongRunOfChangedWordsIsOneIncident) {
  std::string log;
  for (int word = 1000; word != 1100; ++word) {
    log += "CORRUPT HEAP: Invalid data at 0x3ffb" + std::to_string(word) +
           ". Expected 0xfefefefe got 0x00000000\n";
  }
  Transcript found;
  read_log(log, found);
  ASSERT_EQ(found.incidents.size(), 1U);
  EXPECT_EQ(found.incidents[0].corruptions.size(), 64U);
}

TEST(SerialLog, APauseHandsOnOnlyWhatIsFinished) {
  Transcript found;
  read::SerialLogReader reader{found};
  const auto after = [&](std::string_view bytes) {
    reader.feed(bytes);
    reader.pause();
    return std::exchange(found.events, {});
  };
  EXPECT_EQ(after("1 allocations trace (9 entry buffer)\n24 bytes (@ 0x3ffb1000) allo"), Events{});
  EXPECT_EQ(after("cated CPU 0 ccount 0x00000100 caller 0x400d1000\n"), Events{});
  EXPECT_EQ(
      after("24 bytes 'leaked' in trace (1 allocations)\ntotal allocations 1 total frees 0\n"),
      (Events{"record 24 @3ffb1000; cpu0 100 by 400d1000", "dump of 1 alive 24/1 totals 1/0"}));
  EXPECT_EQ(after("assert failed: f a.c:1 (x)\n"), Events{});
  EXPECT_EQ(after("Backtrace: 0x400d1000:0x3ffb1000 |<-CORRUPTED\r\n"),
            Events{"incident assert [f|a.c|x] trace 400d1000"});
  reader.finish();
  EXPECT_EQ(found.events, Events{});
}

TEST(SerialLog, AnOverLongLineIsReadToItsEnd) {
  const std::string record =
      "    24 bytes (@ 0x3ffb1000) allocated CPU 0 ccount 0x00000100 caller "
      "0x400d1000:0x400d2000 ";
  Transcript found;
  read_log(joined(Lines(70000, record), ""), found);
  EXPECT_EQ(found.alive_in_last_dump, (model::Usage{24 * 70000, 70000}));
  EXPECT_EQ(std::ranges::count(found.events, "record 24 @3ffb1000; cpu0 100 by 400d1000 400d2000"),
            70000);
}

long peak_kilobytes() {
  rusage usage{};
  getrusage(RUSAGE_SELF, &usage);
  return usage.ru_maxrss;
}

TEST(SerialLog, MemoryDoesNotFollowTheInput) {
  std::mt19937 random{1};
  std::string noise(1 << 20, '\0');
  std::ranges::generate(noise, [&] { return static_cast<char>(random()); });
  const std::string frames = joined(Lines(1 << 15, "0x400d1000:0x3ffb1000 "), "");
  const std::string letters(1 << 20, 'x');
  const long before = peak_kilobytes();
  for (const std::string* endless : {&std::as_const(noise), &frames, &letters}) {
    Transcript found;
    read::SerialLogReader reader{found};
    reader.feed("assert failed: Backtrace: ");
    for (int count = 0; count != 24; ++count) {
      reader.feed(*endless);
    }
    reader.feed("\n" + joined(Lines(4, "the noise is over")) +
                "CORRUPT HEAP: multi_heap.c:1 detected at 0x3ffb1000\n");
    reader.finish();
    EXPECT_EQ(found.events.back(), "incident structure@3ffb1000=?");
  }
  EXPECT_LT(peak_kilobytes() - before, 8 * 1024);
}

TEST(SerialLog, SplicedLogsAreReadTheSameHoweverTheyAreFed) {
  std::mt19937 random{2};
  for (int round = 0; round != 300; ++round) {
    std::string log;
    while (log.size() < 4000) {
      const std::string& source = all_samples()[random() % all_samples().size()].log;
      const std::size_t start = random() % source.size();
      log += source.substr(start, random() % 120) + (random() % 4 == 0 ? "\n" : "");
    }
    Transcript pieces;
    read_log(log, pieces, 1 + random() % 50);
    ASSERT_EQ(pieces.events, events_of(log));
  }
}

}  // namespace
}  // namespace heapvet::test
