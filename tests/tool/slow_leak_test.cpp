// Rates, forecasts and splitters, from the text of a log to the text of the report.
#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <sstream>

#include "tests/tool/no_symbols.hpp"
#include "tool/analysis/device_analysis.hpp"
#include "tool/read/serial_log.hpp"
#include "tool/render/json.hpp"
#include "tool/render/text.hpp"

namespace heapvet::analysis {
namespace {

using model::Address;
using model::Verdict;

Address caller_of(std::size_t site) {
  return 0x400d1000 + 0x100 * site;
}

std::string hex(Address address) {
  return (std::ostringstream{} << "0x" << std::hex << address).str();
}

/// The sites are numbered from 0, and their blocks have 10 bytes.
std::string site_dump(int seconds, int free_bytes, const std::vector<int>& blocks) {
  std::ostringstream log;
  log << "heapvet: sites at " << seconds << ".000 s with " << free_bytes << " bytes free\n";
  int total = 0;
  for (std::size_t site = 0; site < blocks.size(); ++site) {
    log << "heapvet: site holds " << 10 * blocks[site] << " bytes in " << blocks[site]
        << " blocks, by " << hex(caller_of(site)) << '\n';
    total += blocks[site];
  }
  log << "heapvet: end of " << blocks.size() << " sites with " << 10 * total << " bytes in "
      << total << " blocks\n";
  return log.str();
}

/// Blocks of site 0, of 20 bytes each.
std::string trace_dump(Address first, unsigned blocks) {
  std::ostringstream log;
  log << blocks << " allocations trace (100 entry buffer)\n";
  for (Address index = 0; index < blocks; ++index) {
    log << "20 bytes (@ " << hex(first + 64 * index)
        << ") allocated CPU 0 ccount 0x10000000 caller " << hex(caller_of(0)) << '\n';
  }
  log << 20 * blocks << " bytes 'leaked' in trace (" << blocks << " allocations)\n"
      << "total allocations " << blocks << " total frees 0\n";
  return log.str();
}

constexpr Address first_block = 0x3ffb1000;

/// Negative sizes are those of free blocks, and 0 is a line that the log lost.
std::string heap_dump(const std::vector<int>& sizes) {
  std::ostringstream log;
  log << "Showing data for heap: 0x3ffb0000\n";
  Address address = first_block;
  for (const int size : sizes) {
    if (size != 0) {
      log << "Block " << hex(address) << " data, size: " << std::abs(size)
          << " bytes, Free: " << (size < 0 ? "Yes" : "No") << " \n";
    }
    address += static_cast<Address>(size != 0 ? std::abs(size) : 32) + 4;
  }
  return log.str();
}

const std::string failure = "failed to allocate 4000 bytes with 0x4 capabilities\n";

class Analyzed {
 public:
  explicit Analyzed(const std::vector<std::string>& logs) {
    for (const std::string& log : logs) {
      read::SerialLogReader reader{analysis_.begin_input("serial.log")};
      reader.feed(log);
      reader.finish();
    }
    update();
  }

  model::DeviceListener& begin_trace() { return analysis_.begin_input("heap.svdat"); }
  void update() { report_ = analysis_.report(); }

  [[nodiscard]] model::Leaks leaks() const { return report_.leaks.value_or(model::Leaks{}); }
  [[nodiscard]] const model::Fault& fault() const { return report_.faults.at(0); }

  [[nodiscard]] bool is_by(const model::Actor& actor, std::size_t site) const {
    return !actor.stack.frames.empty() &&
           report_.frames[actor.stack.frames.front()].pc == caller_of(site);
  }

  [[nodiscard]] model::LeakSite site(std::size_t number) const {
    const std::vector<model::LeakSite> sites = leaks().sites;
    const auto found = std::ranges::find_if(
        sites, [&](const model::LeakSite& site) { return is_by(site.allocated, number); });
    return sites.at(static_cast<std::size_t>(found - sites.begin()));
  }

  [[nodiscard]] testing::AssertionResult says(const std::string& words) const {
    const std::string all = render::render_text(report_, {}) + render::render_json(report_);
    return testing::AssertionResult{all.find(words) != std::string::npos} << all;
  }

 private:
  NoSymbols symbols_;
  DeviceAnalysis analysis_{{}, symbols_};
  model::Report report_;
};

TEST(SlowLeak, RanksSitesByRateAndPassesOverCachesAndSteps) {
  std::vector<std::string> logs;
  for (const int hour : {1, 2, 3, 5, 6, 9, 10, 12}) {
    const auto cache = static_cast<int>(5000 * (1 - std::exp(-hour / 5.0)));
    logs.push_back(site_dump(3600 * hour, 60000 - 1000 * hour,
                             {900 + 10 * hour, 40 * hour, cache, hour < 6 ? 1 : 700}));
  }
  const Analyzed run{logs};
  EXPECT_TRUE(run.is_by(run.leaks().sites.at(0).allocated, 1));
  EXPECT_NEAR(run.site(1).bytes_per_hour.value_or(0), 400, 0.01);
  EXPECT_NEAR(run.site(0).bytes_per_hour.value_or(0), 100, 0.01);
  EXPECT_EQ(run.site(2).verdict, Verdict::outstanding);
  EXPECT_EQ(run.site(3).verdict, Verdict::outstanding);
  EXPECT_NEAR(run.leaks().forecast.value_or(model::Forecast{}).seconds_left, 48 * 3600, 1);
  EXPECT_TRUE(run.says("It gains 400 bytes per hour, as measured over 11 hours."));
  EXPECT_TRUE(run.says("loses 1000 bytes per hour in all"));
  EXPECT_TRUE(run.says("\"seconds_left\": 172800"));
}

TEST(SlowLeak, TellsACacheThatIsFillingFromOneThatIsFull) {
  for (const int hours : {8, 12, 24, 100}) {
    std::string filling;
    std::string full;
    for (int hour = 1; hour <= hours; ++hour) {
      const auto blocks = static_cast<int>(5000 * (1 - std::exp(-3.0 * hour / hours)));
      filling += site_dump(3600 * hour, 9000, {blocks});
      full += site_dump(3600 * hour, 9000, {std::min(blocks, 4000)});
    }
    EXPECT_TRUE(Analyzed{{filling}}.says("probably a cache that is filling")) << hours;
    EXPECT_TRUE(Analyzed{{full}}.says("did not keep rising")) << hours;
  }
}

TEST(SlowLeak, SeesALeakBehindOneLargeStep) {
  for (const int step_hour : {3, 8, 12, 17, 22}) {
    std::string log;
    for (int hour = 1; hour <= 24; ++hour) {
      log += site_dump(3600 * hour, 9000, {5 * hour + (hour < step_hour ? 0 : 400)});
    }
    EXPECT_NEAR(Analyzed{{log}}.site(0).bytes_per_hour.value_or(0), 50, 0.01) << step_hour;
  }
}

TEST(SlowLeak, TwoDumpsGiveARateButNotWithoutAClockOrAcrossARestart) {
  const Analyzed timed{{site_dump(60, 9000, {1}) + site_dump(7260, 8000, {101})}};
  EXPECT_NEAR(timed.site(0).bytes_per_hour.value_or(0), 500, 0.01);
  EXPECT_TRUE(timed.says("exhausted in about 16 hours"));

  const Analyzed untimed{{site_dump(0, 9000, {1}) + site_dump(0, 8000, {101})}};
  EXPECT_EQ(untimed.site(0).verdict, Verdict::growing);
  EXPECT_FALSE(untimed.says("per hour"));
  EXPECT_TRUE(untimed.says("\"seconds_left\": null"));

  const Analyzed restarted{{site_dump(7260, 9000, {1}) + site_dump(60, 8000, {101})}};
  EXPECT_FALSE(restarted.says("per hour"));
}

TEST(SlowLeak, TimesTraceDumpsByFreshLogMessagesOnly) {
  std::string timed;
  std::string stale = "I (300) app: started\n";
  for (unsigned hour = 1; hour <= 3; ++hour) {
    timed += "\x1b[0;32mI (" + std::to_string(3'600'000 * hour) + ") app: dumping\x1b[0m\n" +
             trace_dump(first_block, 2 * hour);
    stale += trace_dump(first_block, 2 * hour);
  }
  const Analyzed run{{timed}};
  EXPECT_NEAR(run.site(0).bytes_per_hour.value_or(0), 40, 0.01);
  EXPECT_FALSE(run.leaks().forecast);
  EXPECT_FALSE(Analyzed{{stale}}.says("per hour"));

  const Analyzed summed{{timed + "Heap summary for capabilities 0x00000004:\n  Totals:\n"
                                 "    free 400 allocated 9 min_free 9 largest_free_block 9\n"}};
  EXPECT_TRUE(summed.says("exhausted in about 10 hours"));
}

TEST(SlowLeak, FollowsSitesThroughALongTrace) {
  Analyzed run{{}};
  model::DeviceListener& trace = run.begin_trace();
  const auto event = [&](std::size_t site, Address block, std::uint64_t bytes, double seconds) {
    const Address caller = caller_of(site);
    const model::TraceEvent traced{
        (site + 1) << 24U | block << 12U, bytes, {&caller, 1}, {}, 0, seconds};
    bytes != 0 ? trace.on_allocation(traced) : trace.on_free(traced);
  };
  Address cached = 0;
  for (Address second = 0; second < 3600; ++second) {
    const auto now = static_cast<double>(second);
    event(0, second, 8, now);
    while (static_cast<double>(cached) < 2000 * (1 - std::exp(-now / 1200))) {
      event(1, cached++, 8, now);
    }
    // A queue, a buffer that is reallocated ever larger, and a late burst.
    event(2, second % 100, 0, now);
    event(2, second % 100, 8, now);
    event(3, 0, 0, now);
    event(3, 0, 1 + second, now);
    if (second > 3400) {
      event(4, second, 8, now);
    }
  }
  trace.on_trace_end({0, 3600});
  run.update();
  EXPECT_NEAR(run.site(0).bytes_per_hour.value_or(0), 8 * 3600, 300);
  EXPECT_NEAR(run.site(3).bytes_per_hour.value_or(0), 3600, 100);
  for (const std::size_t site : {1U, 2U, 4U}) {
    EXPECT_EQ(run.site(site).verdict, Verdict::outstanding) << site;
  }
}

TEST(Splitters, NamesTheCheapestBlocksAndWhatFreeingThemGives) {
  struct Case {
    std::vector<int> sizes;
    std::string words;
  };
  for (const auto& [sizes, words] : std::vector<Case>{
           {{-3000, 900, -3000, 32, -2000},
            "Freeing the block below would leave a hole of 5040 bytes: the request would fit."},
           {{-1500, 32, -1500, 16, 16, -1500, 9000, -3000},
            "the 3 blocks below, 64 bytes in all, would leave a hole of 4584 bytes"},
           {{-2000, 32, -2000, 9000, -900}, "4040 bytes: the request would probably just fit."},
           {{-1000, 32, -1000, 9000, -3000}, "2040 bytes: the request would still not fit."},
           {{-3000, 9000, -3000}, "\"splitters\":[]"},
           {{-3000, 32, 0, -3000}, "\"splitters\":[]"},
           {{-1000, 32, -1000}, "\"splitters\":[]"}}) {
    EXPECT_TRUE(Analyzed{{heap_dump(sizes) + failure}}.says(words));
    EXPECT_TRUE(Analyzed{{failure + heap_dump(sizes)}}.says(words));
  }
}

TEST(Splitters, TakeOwnersFromATraceDumpOfTheSameBoot) {
  const std::string heap = heap_dump({-3000, 32, -3000});
  const std::string trace = trace_dump(first_block + 3004 + 8, 1);
  for (const std::string& log : {trace + failure + heap, heap + failure + trace}) {
    const Analyzed run{{log}};
    EXPECT_TRUE(run.is_by(run.fault().splitters.at(0).allocated, 0));
    EXPECT_TRUE(run.says("32 bytes at 0x3ffb1bbc"));
    EXPECT_FALSE(run.says("probably long-lived"));
  }
  const std::string restart = "rst:0xc (SW_CPU_RESET),boot:0x13 (SPI_FAST_FLASH_BOOT)\n";
  EXPECT_TRUE(Analyzed{{trace + restart + failure + heap}}.says("No owner is known"));
  EXPECT_TRUE(Analyzed{{heap + restart + failure}}.says("\"splitters\":[]"));
  EXPECT_TRUE(Analyzed{{heap + heap + failure}}.says("probably long-lived"));
}

}  // namespace
}  // namespace heapvet::analysis
