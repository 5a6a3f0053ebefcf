#include <gmock/gmock.h>

#include <map>

#include "tests/tool/no_symbols.hpp"
#include "tool/analysis/analyze.hpp"
#include "tool/analysis/explain_fault.hpp"

namespace heapvet::analysis {
namespace {

using namespace model;
using symbols::Symbol;
using testing::AllOf;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;
using testing::Not;

constexpr int root_pid = 100;
constexpr int sigkill = 9;
constexpr int sigsegv = 11;
constexpr int sigpipe = 13;

/// One recorded frame, and what its address stands for.
struct Call {
  std::vector<Symbol> symbols;
  std::string module = "/bin/app";
};

Call own(const std::string& function, std::uint32_t line) {
  return {{{function, "/src/app.c", line}}};
}

Call libc(const std::string& function) {
  return {{{function, "", 0}}, "/lib/libc.so.6"};
}

class TableSymbolizer : public NoSymbols {
 public:
  std::vector<Symbol> look_up(const std::string& /*module*/, Address address) override {
    return table.at(address);
  }
  std::string source_line(const std::string& /*file*/, std::uint32_t line) override {
    return "line " + std::to_string(line);
  }

  std::map<Address, std::vector<Symbol>> table;
};

/// Starts as a clean run of one process.
class Analysis : public testing::Test {
 protected:
  Analysis() {
    recording_.run = {{"./app"}, root_pid};
    add_process(root_pid);
  }

  Process& add_process(int pid, const std::string& executable = "/bin/app") {
    return recording_.processes.emplace_back(
        Process{pid, executable, 10, false, FinalCheck{{}, {8, 1}, true}});
  }

  /// Each frame gets an address of its own, as in an unrolled loop or another process.
  RecordedActor stack(const std::vector<Call>& calls) {
    constexpr Address load_bias = 0x5000;
    RecordedStack recorded;
    for (const Call& call : calls) {
      const Address offset = 16 * (symbolizer_.table.size() + 1);
      symbolizer_.table[offset - 1] = call.symbols;
      recorded.frames.push_back(
          {load_bias + offset, recording_.modules.add({call.module, load_bias})});
    }
    return {recording_.stacks.add(recorded)};
  }

  void leak(std::uint64_t bytes, const std::vector<Call>& calls, bool is_indirect = false) {
    const Usage usage{bytes, 1};
    recording_.leaks.push_back(
        {{usage, is_indirect ? usage : Usage{}, bytes, bytes}, stack(calls)});
  }

  RecordedFault& fault(FaultKind kind, const std::vector<Call>& allocated,
                       const std::vector<Call>& detected) {
    RecordedFault& added = recording_.faults.emplace_back();
    added.facts = {.kind = kind, .occasion = Occasion::release, .block = Block{0x100, 8}};
    added.parties.allocated = stack(allocated);
    added.parties.detected = stack(detected);
    return added;
  }

  const Report& analyzed() { return report_ = analyze(recording_, symbolizer_); }

  const LeakSite& only_site() {
    EXPECT_EQ(analyzed().leaks.value().sites.size(), 1);
    return report_.leaks.value().sites.at(0);
  }

  const Note& only_note() {
    EXPECT_EQ(analyzed().notes.size(), 1);
    EXPECT_THAT(report_.summary, AllOf(HasSubstr("incomplete"), Not(HasSubstr("no leaks"))));
    return report_.notes.at(0);
  }

  void expect_blind(const std::string& reason) {
    EXPECT_TRUE(is_blind(analyzed()));
    EXPECT_TRUE(is_incomplete(report_));
    EXPECT_THAT(report_.summary, testing::StartsWith(reason));
  }

  [[nodiscard]] std::vector<std::string> functions(const Stack& shown) const {
    std::vector<std::string> names;
    for (const FrameId id : shown.frames) {
      names.push_back(report_.frames[id].function);
    }
    return names;
  }

  [[nodiscard]] std::uint32_t line_of(const Explanation& explanation) const {
    return report_.frames[explanation.location.value()].line;
  }

  Recording recording_;
  Report report_;

 private:
  TableSymbolizer symbolizer_;
};

TEST_F(Analysis, ACleanRunAddsUpItsProcesses) {
  add_process(101);
  EXPECT_EQ(analyzed().summary, "no faults and no leaks in 20 heap events");
  EXPECT_EQ(report_.reachable, (Usage{16, 2}));
  EXPECT_FALSE(is_incomplete(report_));
}

TEST_F(Analysis, AStackRunsFromTheUsersCallToMain) {
  leak(8, {libc("strdup"), own("xstrdup", 3), own("load", 10), libc("qsort"), own("main", 20),
           libc(""), libc("__libc_start_main"), Call{}});
  const LeakSite& site = only_site();
  EXPECT_THAT(functions(site.allocated.stack), ElementsAre("load", "qsort", "main"));
  EXPECT_EQ(site.allocated.stack.via, "xstrdup");
  EXPECT_EQ(report_.frames[site.explanation.location.value()].source, "line 10");
}

TEST_F(Analysis, TheLibrarysOwnMainIsStartUpCode) {
  leak(8, {own("app_main", 10), Call{{{"main", "/src/heapvet/ports/standalone/main.cpp", 7}}}});
  EXPECT_THAT(functions(only_site().allocated.stack), ElementsAre("app_main"));
}

TEST_F(Analysis, LibraryTemplatesAndThreadStartUpAreLeftOut) {
  const std::string header = "/usr/include/c++/12/vector";
  leak(8, {{{{"std::allocator<int>::allocate", header, 1},
             {"std::vector<int>::push_back", header, 2},
             {"fill", "/src/app.c", 5},
             {"work", "/src/app.c", 9}}},
           {{{"std::thread::_State_impl::_M_run", header, 3}}},
           libc("start_thread"),
           libc("clone3")});
  const Stack& shown = only_site().allocated.stack;
  EXPECT_THAT(functions(shown), ElementsAre("fill", "work"));
  EXPECT_EQ(shown.via, "std::vector<int>::push_back");
  EXPECT_TRUE(report_.frames[shown.frames.at(0)].is_inlined);
  EXPECT_FALSE(report_.frames[shown.frames.at(1)].is_inlined);
}

TEST_F(Analysis, AStackWithNoUserFrameIsKept) {
  leak(8, {libc("strdup"), libc("setlocale")});
  EXPECT_THAT(functions(only_site().allocated.stack), ElementsAre("strdup", "setlocale"));
  EXPECT_THAT(only_site().explanation.next_step, HasSubstr("--frames"));
}

TEST_F(Analysis, TheHeadlineIsTheFirstLineOfSource) {
  leak(8, {{{}, "/lib/libz.so.1"}, own("main", 20)});
  const LeakSite& site = only_site();
  EXPECT_EQ(line_of(site.explanation), 20);
  EXPECT_EQ(report_.frames[site.allocated.stack.frames.at(0)].offset, 16);
}

TEST_F(Analysis, LeaksMergeByLineAndSortBySize) {
  leak(30, {own("child", 1)}, true);
  leak(10, {own("parent", 2)});
  leak(20, {own("parent", 2)});
  leak(31, {own("parent", 3)});
  const Leaks& leaks = analyzed().leaks.value();
  EXPECT_EQ(leaks.total, (Usage{91, 4}));
  ASSERT_EQ(leaks.sites.size(), 3);
  EXPECT_EQ(line_of(leaks.sites[0].explanation), 3);
  EXPECT_EQ(leaks.sites[1].explanation.headline, "30 bytes in 2 blocks allocated here were lost");
  EXPECT_THAT(leaks.sites[1].explanation.details,
              ElementsAre("The blocks are from 10 to 20 bytes."));
  EXPECT_THAT(leaks.sites[2].explanation.details, ElementsAre(HasSubstr("Only other lost blocks")));
  EXPECT_EQ(report_.summary, "91 bytes in 4 blocks leaked from 3 sites");
}

TEST_F(Analysis, RecursionIsOneSiteEvenWhenCutOff) {
  leak(1, {own("tree", 5), own("tree", 7), own("tree", 8), own("main", 20)});
  leak(2, {own("tree", 5), own("main", 20)});
  leak(4, {own("tree", 5), own("tree", 8), own("tree", 8), own("tree", 7)});
  EXPECT_EQ(only_site().blocks.total, (Usage{7, 3}));
  EXPECT_THAT(functions(only_site().allocated.stack), ElementsAre("tree", "main"));

  leak(8, {own("tree", 5), own("main", 21)});
  EXPECT_EQ(analyzed().leaks.value().sites.size(), 3) << "the cut-off stack could be either's";
}

TEST_F(Analysis, UnnamedFramesAreToldApartByOffset) {
  leak(1, {Call{}});
  leak(1, {Call{}});
  EXPECT_EQ(analyzed().leaks.value().sites.size(), 2);
}

TEST_F(Analysis, ThePeakIsTheHighestProcesss) {
  recording_.processes[0].final_check->peak = {50, 1};
  Process& child = add_process(101, "/bin/child");
  child.final_check->peak = {90, 3};
  child.peak_sites = {{{40, 1}, stack({own("a", 1)}).stack},
                      {{25, 1}, stack({own("b", 2)}).stack},
                      {{25, 1}, stack({own("b", 2)}).stack}};
  const Peak& peak = analyzed().peak.value();
  EXPECT_EQ(peak.program, "/bin/child");
  EXPECT_EQ(peak.usage, (Usage{90, 3}));
  ASSERT_EQ(peak.sites.size(), 2);
  EXPECT_EQ(peak.sites[0].usage, (Usage{50, 2}));
}

TEST_F(Analysis, EqualFaultsMerge) {
  fault(FaultKind::overflow, {own("make", 1)}, {own("drop", 2)}).count = 2;
  fault(FaultKind::overflow, {own("make", 1)}, {own("drop", 2)}).count = 3;
  fault(FaultKind::overflow, {own("make", 1)}, {}).facts.occasion = Occasion::final_check;
  fault(FaultKind::double_free, {own("make", 1)}, {own("drop", 2)}).facts.evidence =
      Evidence::pointer;
  ASSERT_EQ(analyzed().faults.size(), 2);
  EXPECT_EQ(report_.faults[0].count, 5);
  EXPECT_EQ(line_of(report_.faults[0].explanation), 1);
  EXPECT_EQ(line_of(report_.faults[1].explanation), 2);
}

TEST_F(Analysis, APrivateOperatorNewOrDeleteIsNoMismatch) {
  fault(FaultKind::mismatched_free, {own("operator new", 1), own("a", 2)}, {own("a", 3)})
      .facts.released_as = Family::new_object;
  fault(FaultKind::mismatched_free, {own("b", 4)}, {own("operator delete []", 5), own("b", 6)})
      .facts.block->family = Family::new_array;
  fault(FaultKind::mismatched_free, {own("c", 7)}, {own("c", 8)}).facts.released_as =
      Family::new_object;
  ASSERT_EQ(analyzed().faults.size(), 1);
  EXPECT_THAT(functions(report_.faults[0].parties.allocated.stack), ElementsAre("c"));
}

TEST_F(Analysis, ACrashIsNoFaultAndNoCleanRun) {
  add_process(101).death = {sigsegv, 8,
                            stack({libc("__strlen_avx2"), own("xstrdup", 3), own("main", 9)})};
  add_process(102).death = {sigsegv, 0xfefefefefefefefe, {}, true};
  ASSERT_EQ(analyzed().crashes.size(), 1);
  EXPECT_THAT(report_.faults, IsEmpty());
  EXPECT_EQ(report_.crashes[0].explanation.headline, "app died of SIGSEGV at address 0x8");
  EXPECT_EQ(line_of(report_.crashes[0].explanation), 3);
  EXPECT_EQ(report_.crashes[0].at.stack.via, "strlen");
  EXPECT_THAT(report_.summary, AllOf(HasSubstr("crashed"), Not(HasSubstr("no leaks"))));
}

TEST_F(Analysis, AFortifiedCallThatAbortsIsExplained) {
  constexpr int sigabrt = 6;
  add_process(101).death = {
      sigabrt, std::nullopt,
      stack({libc("abort"), libc("__chk_fail"), libc("__strcpy_chk"), own("main", 9)})};
  ASSERT_EQ(analyzed().crashes.size(), 1);
  EXPECT_THAT(report_.crashes[0].explanation.details, ElementsAre(HasSubstr("overflowing")));
  EXPECT_THAT(report_.crashes[0].explanation.next_step, HasSubstr("-U_FORTIFY_SOURCE"));
}

TEST_F(Analysis, ExecAndABrokenPipeAreNormalLife) {
  Process& dismissed = add_process(101);
  dismissed.death = {sigpipe};
  dismissed.final_check->leaks_were_sought = false;
  Process& replaced = add_process(102);
  replaced.final_check.reset();
  replaced.was_replaced = true;
  EXPECT_EQ(analyzed().summary, "no faults and no leaks in 30 heap events");
}

TEST_F(Analysis, AKilledProgramHasNoLeakFigures) {
  recording_.processes[0].final_check.reset();
  recording_.run->exit.signal = sigkill;
  EXPECT_THAT(only_note().message, HasSubstr("app (pid 100) was killed by SIGKILL"));
  EXPECT_FALSE(report_.leaks);
  EXPECT_TRUE(report_.program.value().was_watched);
}

TEST_F(Analysis, AProcessLeftRunningIsNamed) {
  add_process(101, "/bin/daemon").final_check.reset();
  recording_.run->running_pids = {101};
  EXPECT_THAT(only_note().message, HasSubstr("daemon (pid 101) was still running"));
}

TEST_F(Analysis, UnwatchedChildrenShareANote) {
  recording_.unwatched = {{101, "./static"}, {102, "./static"}};
  EXPECT_THAT(only_note().message, HasSubstr("./static (2 processes) was not watched"));
  EXPECT_TRUE(report_.program.value().was_watched);
}

TEST_F(Analysis, TheProgramIsUnwatchedAfterAnUnseenExec) {
  recording_.unwatched = {{root_pid, "./static"}};
  expect_blind("./static (pid 100) was not watched");
}

TEST_F(Analysis, TheProgramIsUnwatchedWithItsOwnAllocator) {
  recording_.processes[0].problems = {Problem::own_allocator};
  expect_blind("app (pid 100) was not watched: it has its own malloc");
}

TEST_F(Analysis, TheProgramIsUnwatchedIfItNeverStarted) {
  recording_.processes.clear();
  recording_.run->exit.status = 127;
  expect_blind("./app (pid 100) was not watched: it exited with status 127");
}

TEST_F(Analysis, LostRecordsMakeTheReportIncomplete) {
  recording_.unreadable_records = 2;
  EXPECT_THAT(only_note().message, HasSubstr("2 damaged or unfinished records"));
}

constexpr Address block_start = 0x3fc9a000;

/// The explanation as one string, for a block whose allocation and release are known.
std::string words(const FaultFacts& facts, std::uint32_t pointer_bytes = 8) {
  const Actor known{{{FrameId{0}}}};
  const Explanation explanation = explain_fault({facts, {known, known, {}, known}}, pointer_bytes);
  std::string text = explanation.headline;
  for (const std::string& detail : explanation.details) {
    text += " | " + detail;
  }
  return text + " | " + explanation.next_step;
}

FaultFacts written(FaultKind kind, std::uint64_t block_bytes, int offset,
                   const std::vector<std::uint8_t>& bytes) {
  return {.kind = kind,
          .address = block_start + static_cast<Address>(offset),
          .block = Block{block_start, block_bytes},
          .damage = {bytes.size(), bytes}};
}

FaultFacts released(FaultKind kind, Family made_as, Family released_as, Address offset = 0) {
  return {.kind = kind,
          .occasion = Occasion::release,
          .evidence = Evidence::pointer,
          .address = block_start + offset,
          .block = Block{block_start, 24, made_as},
          .released_as = released_as};
}

TEST(Explanations, Overflows) {
  const auto overflow = [](std::uint64_t size, int offset, const std::vector<std::uint8_t>& bytes) {
    return words(written(FaultKind::overflow, size, offset, bytes));
  };
  EXPECT_THAT(overflow(13, 13, {0}),
              HasSubstr("a 13-byte block allocated here was overwritten 1 byte past its end | The "
                        "byte is 0x00: probably a string's terminator"));
  EXPECT_THAT(
      overflow(8, 8, {'r', '\n', 0}),
      AllOf(HasSubstr("an 8-byte block"), HasSubstr(R"(the text "r\n": probably a string)")));
  EXPECT_THAT(overflow(40, 40, {0xfb, 0xff, 0xff, 0xff}),
              HasSubstr("integer -5: probably element [10]"));
  EXPECT_THAT(overflow(16, 16, {0, 0, 0, 0, 0, 0, 0xf8, 0x3f}),
              HasSubstr("number 1.5: probably element [2]"));
  EXPECT_THAT(overflow(16, 20, {0}),
              AllOf(HasSubstr("skipped the first 4 bytes"), Not(HasSubstr("terminator"))));
  EXPECT_THAT(overflow(8, 8, std::vector<std::uint8_t>(12)),
              AllOf(HasSubstr("all 0x00"), HasSubstr("sizeof(*p)")));
}

TEST(Explanations, AByteEqualToTheCanaryIsRestored) {
  EXPECT_THAT(words(written(FaultKind::overflow, 40, 41, {0, 0, 0})),
              HasSubstr("integer 120: probably element [10]"));
}

TEST(Explanations, ALongOverflowIsALowerBound) {
  FaultFacts facts = written(FaultKind::overflow, 16, 16, std::vector<std::uint8_t>(32, 'A'));
  facts.damage.size_bytes = 100;
  facts.damage.reaches_next_block = true;
  facts.block->is_inferred = true;
  EXPECT_THAT(words(facts), AllOf(HasSubstr("at least 100 bytes past"), HasSubstr("AAA\"..."),
                                  HasSubstr("next block"), HasSubstr("likeliest")));
}

TEST(Explanations, Underflow) {
  EXPECT_THAT(
      words(written(FaultKind::underflow, 40, -4, {7, 0, 0, 0})),
      AllOf(HasSubstr("4 bytes before its start"), HasSubstr("integer 7: probably element [-1]")));
}

TEST(Explanations, WritesToFreedMemory) {
  const auto stale = [](const std::vector<std::uint8_t>& bytes, std::uint32_t pointer_bytes = 8) {
    return words(written(FaultKind::use_after_free, 24, 8, bytes), pointer_bytes);
  };
  EXPECT_THAT(stale({0xff}),
              AllOf(HasSubstr("freed here was written to after it was freed, at offset 8"),
                    HasSubstr("incremented")));
  EXPECT_THAT(stale({0xfd}), HasSubstr("decremented"));
  EXPECT_THAT(stale({0, 0, 0, 0, 0, 0, 0, 0}), HasSubstr("NULL"));
  EXPECT_THAT(stale({0x10, 0, 0, 0, 0, 0x7f, 0, 0}), HasSubstr("pointer 0x7f0000000010"));
  EXPECT_THAT(stale({0, 0, 0, 0}), Not(HasSubstr("NULL")));
  EXPECT_THAT(stale({0, 0, 0, 0}, 4), HasSubstr("NULL"));
  EXPECT_THAT(stale({0x40, 0xa1, 0xc9, 0x3f}, 4), HasSubstr("pointer 0x3fc9a140"));
}

TEST(Explanations, AWriteToFreeMemoryClaimsNoBlock) {
  FaultFacts facts = written(FaultKind::use_after_free, 24, 8, {1});
  facts.block.reset();
  EXPECT_THAT(words(facts),
              AllOf(HasSubstr("free memory was written to, at 0x"),
                    HasSubstr("far outside a live block"), Not(HasSubstr("after it was freed"))));
}

TEST(Explanations, InvalidFrees) {
  FaultFacts facts = released(FaultKind::invalid_free, Family::malloc, Family::malloc, 5);
  EXPECT_THAT(words(facts), HasSubstr("free() was given a pointer 5 bytes into a 24-byte block"));
  facts.block.reset();
  facts.place = Place::stack;
  EXPECT_THAT(words(facts), HasSubstr("0x3fc9a005, which is on the stack"));
  facts.place = Place::static_data;
  EXPECT_THAT(words(facts), HasSubstr("string literal"));
  EXPECT_THAT(words(released(FaultKind::invalid_free, Family::new_array, Family::new_object, 8)),
              HasSubstr("Release it with delete[]."));
}

TEST(Explanations, MismatchedFrees) {
  EXPECT_EQ(words(released(FaultKind::mismatched_free, Family::new_array, Family::malloc)),
            "a 24-byte block from new[] was released with free() | Release it with delete[], or "
            "allocate it with malloc.");
  FaultFacts sliced = released(FaultKind::mismatched_free, Family::new_object, Family::new_object);
  sliced.claimed_size_bytes = 8;
  EXPECT_THAT(words(sliced),
              AllOf(HasSubstr("deleted as an 8-byte object"), HasSubstr("virtual destructor")));
}

TEST(Explanations, PoisonPointers) {
  EXPECT_THAT(
      words({FaultKind::use_after_free, Occasion::crash, Evidence::poison_pointer, 0xfefefefe}),
      AllOf(HasSubstr("crashed following a pointer that was read from freed memory"),
            HasSubstr("0xfefefefe")));
  EXPECT_THAT(
      words(
          {FaultKind::uninitialized_use, Occasion::release, Evidence::poison_pointer, 0xcececece}),
      AllOf(HasSubstr("free() was given a pointer that was never initialized"), HasSubstr("0xCE")));
}

}  // namespace
}  // namespace heapvet::analysis
