#include "tool/analysis/device_analysis.hpp"

#include <gmock/gmock.h>

#include <map>

#include "tests/tool/no_symbols.hpp"

namespace heapvet::analysis {
namespace {

using namespace model;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;
using testing::Not;
using What = Corruption::What;

constexpr Address block = 0x3ffb1000;
constexpr std::uint32_t cap_8bit = 1U << 2;
constexpr std::uint32_t cap_dma = 1U << 3;

/// Firmware in which each function is 0x100 bytes long and one line of app.c.
class Functions : public NoSymbols {
 public:
  Address address_of(const std::string& function) {
    auto found = std::ranges::find(names_, function);
    found = found == names_.end() ? names_.insert(found, function) : found;
    return start + 0x100 * static_cast<Address>(found - names_.begin()) + 0x10;
  }

  std::vector<symbols::Symbol> look_up(const std::string& module, Address address) override {
    if (!holds_code(module, address)) {
      return {};
    }
    const auto index = static_cast<std::uint32_t>((address - start) / 0x100);
    return {{names_[index], "/src/app.c", index + 1}};
  }
  bool holds_code(const std::string& /*module*/, Address address) override {
    return (address - start) / 0x100 < names_.size();
  }

 private:
  static constexpr Address start = 0x400d0000;
  std::vector<std::string> names_;
};

using Names = std::vector<std::string>;

class DeviceTest : public testing::Test {
 protected:
  /// Options must be set before the first use.
  DeviceListener& log() {
    if (!analysis_) {
      listener_ = &analysis_.emplace(options_, functions_).begin_input("serial.log");
    }
    return *listener_;
  }

  std::vector<Address> stack(const Names& names) {
    std::vector<Address> addresses;
    for (const std::string& name : names) {
      addresses.push_back(functions_.address_of(name));
    }
    return addresses;
  }

  void record(Address address, std::uint64_t size, const Names& by, const Names& freed_by = {}) {
    const auto allocated = stack(by);
    const auto freed = stack(freed_by);
    log().on_dump_record({address, size, MemoryType::internal, 0, cycles_ += 1000, allocated,
                          !freed.empty(), freed});
  }

  /// One whole dump, with so many blocks from each function in a burst.
  void dump(const std::map<std::string, int>& counts) {
    Address address = block;
    for (const auto& [function, count] : counts) {
      cycles_ += 1'000'000;
      for (int index = 0; index < count; ++index) {
        record(address += 64, 32, {function});
      }
    }
    log().on_dump_end({});
  }

  void incident(Incident incident, const Names& backtrace = {"app_main"}) {
    for (const Address pc : stack(backtrace)) {
      incident.backtrace.push_back({pc});
    }
    log().on_incident(incident);
  }

  void summary(std::uint32_t caps, std::uint64_t free_bytes, std::uint64_t largest) {
    log().on_heap_summary(
        {.caps = caps,
         .totals = HeapFigures{.free_bytes = free_bytes, .largest_free_bytes = largest}});
  }

  const Report& analyze() { return report_ = analysis_->report(); }

  Names names(const Actor& actor) const {
    Names functions;
    for (const FrameId id : actor.stack.frames) {
      functions.push_back(report_.frames[id].function);
    }
    return functions;
  }

  std::map<std::string, Verdict> verdicts() {
    std::map<std::string, Verdict> found;
    for (const LeakSite& site : analyze().leaks.value().sites) {
      found[names(site.allocated).at(0)] = site.verdict;
    }
    return found;
  }

  static std::string words(const Explanation& explanation) {
    std::string all = explanation.headline;
    for (const std::string& detail : explanation.details) {
      all += "\n" + detail;
    }
    return all + "\n" + explanation.next_step;
  }

  void restart() { analysis_.reset(); }

  DeviceOptions options_{{}, {{"app.elf", "abcdef0123456789"}}};
  Functions functions_;
  std::optional<DeviceAnalysis> analysis_;
  DeviceListener* listener_ = nullptr;
  std::uint32_t cycles_ = 0;
  Report report_;
};

TEST_F(DeviceTest, GroupsByTheCallerOfWrappers) {
  options_.skipped_frames = {"my_*"};
  record(block, 10, {"heap_caps_malloc", "malloc", "parse", "app_main"});
  record(block + 32, 30, {"pvPortMalloc", "my_alloc", "parse", "app_main"});
  record(block + 96, 7, {"malloc", "other"}, {"free", "other"});
  log().on_dump_end({});

  const Leaks leaks = analyze().leaks.value();
  ASSERT_EQ(leaks.sites.size(), 1U);
  EXPECT_THAT(names(leaks.sites[0].allocated), ElementsAre("parse", "app_main"));
  EXPECT_EQ(leaks.total.bytes, 40U);
  EXPECT_EQ(leaks.sites[0].blocks.smallest_bytes, 10U);
  EXPECT_EQ(leaks.sites[0].blocks.largest_bytes, 30U);
  EXPECT_EQ(leaks.sites[0].memory, MemoryType::internal);
}

TEST_F(DeviceTest, SaysWhichOptionToRaiseWhenAllFramesAreWrappers) {
  record(block, 10, {"heap_caps_malloc_default", "malloc"});
  log().on_dump_end({});
  EXPECT_THAT(words(analyze().leaks->sites.at(0).explanation),
              HasSubstr("CONFIG_HEAP_TRACING_STACK_DEPTH"));
}

TEST_F(DeviceTest, TellsALeakFromACacheAQueueAndAPool) {
  const std::vector<int> queue{2, 4, 1, 3, 2, 4, 1, 3};
  for (int step = 0; step < 8; ++step) {
    dump({{"leak", 1 + step},
          {"slow_leak", 1 + (step + 1) / 2},
          {"cache", std::min(1 + step, 3)},
          {"queue", queue[static_cast<std::size_t>(step)]},
          {"pool", 6}});
  }
  EXPECT_EQ(verdicts(), (std::map<std::string, Verdict>{{"leak", Verdict::growing},
                                                        {"slow_leak", Verdict::growing},
                                                        {"cache", Verdict::outstanding},
                                                        {"queue", Verdict::outstanding},
                                                        {"pool", Verdict::outstanding}}));
}

TEST_F(DeviceTest, DoesNotCompareDumpsAcrossAReboot) {
  dump({{"site", 1}});
  log().on_boot();
  dump({{"site", 2}});
  EXPECT_EQ(verdicts().at("site"), Verdict::outstanding);
}

TEST_F(DeviceTest, DoesNotTakeADumpThatWasCutOffForALowPoint) {
  record(block, 32, {"pool"});
  log().on_dump_end({.announced_records = 2, .is_cut_off = true});
  dump({{"pool", 2}});
  EXPECT_EQ(verdicts().at("pool"), Verdict::outstanding);
  EXPECT_THAT(report_.notes.at(0).message, HasSubstr("cut off after 1 of its 2 records"));
}

TEST_F(DeviceTest, FindsWhatRepeatsEvenlyThroughATrace) {
  log().on_context(ContextId{0}, "sensor", false);
  const auto allocate = [&](Address address, const std::string& by, double seconds) {
    log().on_allocation({address, 16, stack({by}), ContextId{0}, 0, seconds});
  };
  for (unsigned index = 0; index < 10; ++index) {
    allocate(block + 0x1000 + 32 * index, "at_start", index * 0.001);
  }
  for (unsigned second = 1; second <= 10; ++second) {
    allocate(block + 32 * second, "each_second", second);
    allocate(block, "freed", second);
    log().on_free({.address = block, .seconds = second + 0.1});
  }
  allocate(0, "failed", 10.2);
  log().on_free({.address = 0, .seconds = 10.2});
  log().on_trace_end({0, 10.2});

  EXPECT_EQ(verdicts(), (std::map<std::string, Verdict>{{"each_second", Verdict::growing},
                                                        {"at_start", Verdict::outstanding}}));
  EXPECT_EQ(report_.leaks->sites[0].allocated.task, "sensor");
  EXPECT_THAT(report_.faults, IsEmpty());
  EXPECT_FALSE(is_incomplete(report_));
}

TEST_F(DeviceTest, KnowsFirstUseAndTimeWaitAllocations) {
  record(block, 84, {"pvPortMalloc", "xQueueCreateMutex", "lock_init_generic", "log_line"});
  record(block + 0x100, 208, {"mem_malloc", "memp_malloc", "tcp_alloc"});
  log().on_dump_end({});

  const auto& sites = analyze().leaks->sites;
  ASSERT_EQ(sites.size(), 2U);
  EXPECT_EQ(sites[0].verdict, Verdict::one_time);
  EXPECT_THAT(words(sites[0].explanation), HasSubstr("TIME_WAIT"));
  EXPECT_EQ(sites[1].verdict, Verdict::one_time);
  EXPECT_THAT(words(sites[1].explanation), HasSubstr("first use"));
}

TEST_F(DeviceTest, SuppressesAndCountsWhatItHides) {
  options_.suppressions = {{std::nullopt, "^known$"}, {FaultKind::overflow, "old_*"}};
  dump({{"known", 2}, {"known_not", 1}});
  incident({.corruptions = {{What::tail, 0x3ffc0000, 0xbaad5600}}}, {"old_driver"});
  incident({.corruptions = {{What::head, 0x3ffc0000, 0x00ba1234}}}, {"old_driver"});

  EXPECT_EQ(analyze().leaks->total.bytes, 32U);
  EXPECT_EQ(report_.suppressed.leaks.bytes, 64U);
  EXPECT_EQ(report_.suppressed.faults, 1U);
  ASSERT_EQ(report_.faults.size(), 1U);
  EXPECT_EQ(report_.faults[0].facts.kind, FaultKind::underflow);
}

TEST_F(DeviceTest, ChecksTheRecordsAgainstThePrintedTotals) {
  record(block, 10, {"site"});
  log().on_dump_end({.printed_alive = Usage{30, 2}});
  EXPECT_THAT(analyze().notes.at(0).message, HasSubstr("the device counted 30 bytes in 2 blocks"));
}

TEST_F(DeviceTest, ExplainsCorruptionFromTheWordFound) {
  struct Case {
    Corruption line;
    FaultKind kind;
    std::string says;
  };
  for (const Case& expected : std::vector<Case>{
           {{What::tail, block, 0xbaad5600}, FaultKind::overflow, "terminator"},
           {{What::tail, block, 0x6f6c6c65}, FaultKind::overflow, "\"ello\""},
           {{What::fill_word, block, 0xfefefeff}, FaultKind::use_after_free, "counter"},
           {{What::fill_word, block, 0xfefefefd}, FaultKind::use_after_free, "counter"},
           {{What::head, block, 0x3ffb2a40}, FaultKind::double_free, "already"},
           {{What::head, block, 0xfefefefe}, FaultKind::double_free, "0xFE"},
           {{What::head, block, 0x00ba1234}, FaultKind::underflow, "0x00"},
           {{What::structure, block}, FaultKind::heap_structure, "CONFIG_HEAP_POISONING"},
       }) {
    restart();
    incident({.corruptions = {expected.line}});
    const Fault fault = analyze().faults.at(0);
    EXPECT_EQ(fault.facts.kind, expected.kind) << expected.says;
    EXPECT_EQ(fault.facts.address, block);
    EXPECT_THAT(words(fault.explanation), HasSubstr(expected.says));
  }
}

TEST_F(DeviceTest, OnlyPoisonAsTheFaultingAddressMakesAPanicAFault) {
  for (const auto& [address, kind] :
       std::map<Address, std::optional<FaultKind>>{{0xfefefefe, FaultKind::use_after_free},
                                                   {0xfefeff0a, FaultKind::use_after_free},
                                                   {0xcececece, FaultKind::uninitialized_use},
                                                   {0x00000004, std::nullopt}}) {
    restart();
    incident({.exception = Exception{"LoadProhibited", functions_.address_of("reader"), address}},
             {"reader", "app_main"});
    analyze();
    ASSERT_EQ(report_.faults.size(), kind ? 1U : 0U) << address;
    EXPECT_EQ(report_.crashes.size(), kind ? 0U : 1U);
    if (kind) {
      EXPECT_EQ(report_.faults[0].facts.kind, kind);
      EXPECT_THAT(names(report_.faults[0].parties.accessed), ElementsAre("reader", "app_main"));
    }
  }
}

TEST_F(DeviceTest, AStaleFaultAddressInAWatchdogPanicProvesNothing) {
  incident({.exception = Exception{"Interrupt wdt timeout on CPU0", 0x400d0010, 0xfefefefe}});
  EXPECT_THAT(analyze().faults, IsEmpty());
}

TEST_F(DeviceTest, NamesTheOwnerFromADumpBeforeOrAfterTheFault) {
  for (const bool is_dump_first : {true, false}) {
    restart();
    const auto print_dump = [&] {
      record(block, 13, {"malloc", "copy_topic"});
      record(block + 28, 40, {"malloc", "neighbour"});
      log().on_dump_end({});
    };
    if (is_dump_first) {
      print_dump();
    }
    incident({.corruptions = {{What::tail, block + 13, 0xbaad5600}}}, {"free", "drop"});
    if (!is_dump_first) {
      print_dump();
    }
    const Fault fault = analyze().faults.at(0);
    EXPECT_THAT(names(fault.parties.allocated), ElementsAre("copy_topic"));
    EXPECT_THAT(names(fault.parties.detected), ElementsAre("drop"));
    EXPECT_EQ(fault.facts.block.value().size_bytes, 13U);
    EXPECT_FALSE(fault.facts.block->is_inferred);
  }
}

TEST_F(DeviceTest, NamesWhoFreedABlockThatWasWrittenLater) {
  record(block, 64, {"open_session"}, {"free", "close_session"});
  log().on_dump_end({});
  incident({.corruptions = {{What::fill_word, block + 20, 0}}});
  const Fault fault = analyze().faults.at(0);
  EXPECT_THAT(names(fault.parties.allocated), ElementsAre("open_session"));
  EXPECT_THAT(names(fault.parties.freed), ElementsAre("close_session"));
}

TEST_F(DeviceTest, ABlockFromAnotherBootIsOnlyLikely) {
  record(block, 13, {"copy_topic"});
  log().on_dump_end({});
  log().on_boot();
  incident({.corruptions = {{What::tail, block + 13, 0xbaad5600}}});
  EXPECT_TRUE(analyze().faults.at(0).facts.block.value().is_inferred);
}

TEST_F(DeviceTest, LooksUpAddressesThatTheUserAsksAbout) {
  options_.addresses = {block + 4, block + 20, block - 0x100};
  record(block, 16, {"owner"});
  log().on_dump_end({});

  const auto& lookups = analyze().lookups;
  ASSERT_EQ(lookups.size(), 3U);
  EXPECT_THAT(names(lookups[0].holder.value().allocated), ElementsAre("owner"));
  EXPECT_FALSE(lookups[1].holder);
  EXPECT_EQ(lookups[1].preceding.value().block.address, block);
  EXPECT_FALSE(lookups[2].holder || lookups[2].preceding);
}

TEST_F(DeviceTest, TellsTheThreeShortagesApart) {
  struct Case {
    std::uint64_t dma_free;
    std::uint64_t dma_largest;
    std::uint64_t any_largest;
    Shortage shortage;
  };
  for (const Case& expected : std::vector<Case>{{60000, 3000, 3000, Shortage::fragmented},
                                                {2000, 1500, 1500, Shortage::exhausted},
                                                {2000, 1500, 900000, Shortage::wrong_capabilities},
                                                {60000, 50000, 50000, Shortage::unknown}}) {
    restart();
    incident({.failed_allocation = FailedAllocation{8192, cap_dma | cap_8bit}});
    summary(cap_dma | cap_8bit, expected.dma_free, expected.dma_largest);
    summary(cap_8bit, std::max(expected.dma_free, expected.any_largest), expected.any_largest);
    const Fault fault = analyze().faults.at(0);
    EXPECT_EQ(fault.facts.request.value().shortage, expected.shortage);
    EXPECT_THAT(fault.explanation.headline, HasSubstr("DMA"));
  }
}

TEST_F(DeviceTest, SuspectsTheSizeOfARequestLargerThanTheWholeHeap) {
  for (const std::uint64_t size : {200'000U, 9'000'000U}) {
    restart();
    incident({.failed_allocation = FailedAllocation{size, cap_8bit}});
    log().on_heap_summary(
        {.caps = cap_8bit,
         .totals = HeapFigures{.free_bytes = 100'000, .allocated_bytes = 150'000}});
    EXPECT_THAT(analyze().faults.at(0).explanation.next_step,
                HasSubstr(size > 250'000 ? "check the size" : "leak"));
  }
}

TEST_F(DeviceTest, DoesNotJudgeAShortageByAnEarlierBoot) {
  summary(cap_8bit, 100, 50);
  log().on_boot();
  incident({.failed_allocation = FailedAllocation{8192, cap_8bit}});
  EXPECT_EQ(analyze().faults.at(0).facts.request->shortage, Shortage::unknown);
}

TEST_F(DeviceTest, WarnsOfAnotherBuild) {
  dump({{"site", 1}});
  log().on_elf_hash("abcdef012");
  EXPECT_THAT(analyze().warnings, IsEmpty());
  log().on_elf_hash("123456789");
  EXPECT_THAT(analyze().warnings, ElementsAre(HasSubstr("another build")));
}

TEST_F(DeviceTest, UsesTheMonitorsLinesWithoutFirmware) {
  options_.firmware.clear();
  record(block, 8, {"site"});
  log().on_decoded(functions_.address_of("site"), {{"decoded", "/main/net.c", 77}});
  log().on_dump_end({});
  const Frame& frame = report_.frames[analyze().leaks->sites.at(0).allocated.stack.frames.at(0)];
  EXPECT_EQ(frame.function, "decoded");
  EXPECT_EQ(frame.line, 77U);
}

TEST_F(DeviceTest, KnowsWrappersByTheSignaturesThatAMonitorPrints) {
  options_.firmware.clear();
  options_.skipped_frames = {"pool::take"};
  const Names printed{
      "operator new[](unsigned int)", "String::changeBuffer(unsigned int) [clone .part.0]",
      "xmalloc$constprop$1",          "__cxxabiv1::__cxa_allocate_exception(unsigned int)",
      "__cxa_allocate_exception",     "void* pool::take(unsigned int)",
      "Ui::draw(char const*) const",  "_Z4loopv"};
  record(block, 8, printed);
  for (const std::string& name : printed) {
    log().on_decoded(functions_.address_of(name), {{name, "/main/././ui.cpp", 7}});
  }
  log().on_dump_end({});
  const Actor owner = analyze().leaks->sites.at(0).allocated;
  EXPECT_THAT(names(owner), ElementsAre("Ui::draw", "loop"));
  EXPECT_EQ(report_.frames[owner.stack.frames.at(0)].file, "/main/ui.cpp");
}

TEST_F(DeviceTest, KnowsAnAssertionThatLostASpace) {
  incident({.assertion = Assertion{"tlsf_free", "tlsf.c", "\"block already markedas free\""}});
  incident({.assertion = Assertion{"heap_caps_free", "heap_caps.c", "\"is outsideheap areas\""}});
  EXPECT_EQ(analyze().faults.at(0).facts.kind, FaultKind::double_free);
  EXPECT_EQ(report_.faults.at(1).facts.kind, FaultKind::invalid_free);
}

TEST_F(DeviceTest, AnAbortForLackOfMemoryIsAFailedAllocation) {
  for (const auto& [frames, is_starved] :
       std::map<Names, bool>{{{"std::terminate", "__cxa_throw", "operator new", "loop"}, true},
                             {{"__wrap___cxa_allocate_exception", "operator new[]", "loop"}, true},
                             {{"lock_init_generic", "loop"}, true},
                             {{"std::terminate", "__cxa_throw", "loop"}, false},
                             {{"multi_heap_malloc", "operator new", "loop"}, false}}) {
    restart();
    incident({.abort_message = "abort() was called at PC 0x400d0010 on core 0"}, frames);
    ASSERT_EQ(analyze().faults.size(), is_starved ? 1U : 0U) << frames.front();
    if (is_starved) {
      EXPECT_EQ(report_.faults[0].facts.kind, FaultKind::out_of_memory);
      EXPECT_THAT(words(report_.faults[0].explanation), HasSubstr("when it gets no memory"));
    }
  }
}

TEST_F(DeviceTest, ACrashInTheAllocatorIsDamageUnderEitherOfItsNames) {
  for (const std::string name : {"multi_heap_malloc", "multi_heap_malloc_impl"}) {
    restart();
    incident({.exception = Exception{"LoadProhibited", functions_.address_of(name), 0xffffffff}},
             {name, "app_main"});
    EXPECT_EQ(analyze().faults.at(0).facts.kind, FaultKind::heap_structure);
  }
}

TEST_F(DeviceTest, FaultsWithoutStacksRepeatOnlyWithTheSameEvidence) {
  for (const std::uint32_t found : {0x6f6c6c65U, 0xcecececeU, 0x6f6c6c65U}) {
    incident({.corruptions = {{What::tail, block, found}}}, {});
  }
  EXPECT_FALSE(analyze().faults.at(1).is_repeat);
  EXPECT_TRUE(report_.faults.at(2).is_repeat);
}

TEST_F(DeviceTest, BlamesAWatchdogOnTheDumpOnlyIfItCutTheDumpShort) {
  for (const bool is_cut_off : {true, false}) {
    restart();
    record(block, 8, {"site"});
    log().on_dump_end({.is_cut_off = is_cut_off});
    incident({.exception = Exception{"Interrupt wdt timeout on CPU0"}});
    const std::string said = words(analyze().crashes.at(0).explanation);
    EXPECT_EQ(said.find("interrupts off") != std::string::npos, is_cut_off) << said;
  }
}

TEST_F(DeviceTest, IsBlindWhenNothingCouldBeRead) {
  log().on_dump_end({.unreadable_records = 3, .first_unreadable_line = 7});
  EXPECT_TRUE(is_blind(analyze()));
  EXPECT_THAT(report_.summary, Not(HasSubstr("no leaks")));
}

TEST_F(DeviceTest, TellsEachPieceOfNewsOnce) {
  incident({.corruptions = {{What::tail, block, 0}}});
  ASSERT_TRUE(analysis_->has_news());
  EXPECT_EQ(analysis_->take_news().faults.size(), 1U);
  EXPECT_FALSE(analysis_->has_news());
  dump({{"site", 1}});
  const Report news = analysis_->take_news();
  EXPECT_THAT(news.faults, IsEmpty());
  EXPECT_TRUE(has_leaks(news));
  EXPECT_EQ(analyze().faults.size(), 1U);
}

}  // namespace
}  // namespace heapvet::analysis
