// The one model that every renderer takes. Findings arrive grouped, ordered and worded.
#pragma once

#include <algorithm>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "tool/model/budget.hpp"
#include "tool/model/device_events.hpp"
#include "tool/model/fault.hpp"
#include "tool/model/fleet.hpp"
#include "tool/model/profile.hpp"
#include "tool/model/signal.hpp"
#include "tool/model/stack.hpp"
#include "tool/model/usage.hpp"
#include "tool/model/verdict.hpp"

namespace heapvet::model {

/// Of the JSON report. Raised only when a key is removed or changes its meaning.
inline constexpr unsigned json_format = 1;

/// A finding in words: the answer, the evidence, the next step.
struct Explanation {
  /// The "here" of the headline.
  std::optional<FrameId> location{};
  std::string headline{};
  /// Whole sentences.
  std::vector<std::string> details{};
  std::string next_step{};
  /// For a shell: a run that stops at the bad access itself.
  std::string next_command{};
};

/// Where in a log something was printed.
struct LogPlace {
  std::string input{};
  LineNumber line = 0;
};

/// A block that a dump or trace lists.
struct ListedBlock {
  Block block{};
  bool is_freed = false;
  Actor allocated{};
  Actor freed{};
};

struct PeakSite {
  Usage usage{};
  Stack stack{};
  std::optional<FrameId> location{};
};

/// A small block that keeps free space apart.
struct Splitter {
  Address address = 0;
  std::uint64_t size_bytes = 0;
  /// The free block that there would be if it alone were freed.
  std::uint64_t hole_bytes = 0;
  Actor allocated{};
  std::optional<FrameId> location{};
};

struct Fault {
  /// Of one occurrence.
  FaultFacts facts{};
  Parties<Actor> parties{};
  std::uint64_t count = 1;
  Explanation explanation{};
  std::optional<LogPlace> logged{};
  /// The nearest block below the damage, which may have overflowed into it.
  std::optional<ListedBlock> preceding{};
  /// A log's faults are listed one by one. The first of a kind counts the ones like it.
  std::uint64_t later_repeats = 0;
  bool is_repeat = false;
  /// For a request that failed under `run`: the sites that held most then, largest first.
  std::vector<PeakSite> holders{};
  /// For a request that failed in a fragmented heap, the largest hole first.
  std::vector<Splitter> splitters{};
  /// The blocks on either side of the damaged one, where they are known.
  std::optional<Neighbour> below{};
  std::optional<Neighbour> above{};
  /// In a report on a folder: the devices that have it.
  std::vector<std::string> devices{};
  /// A kind that only a later version knows, from a stored report. See `kind_of`.
  std::string foreign_kind{};
};

/// The answer to "which block is at this address?".
struct Lookup {
  Address address = 0;
  std::optional<ListedBlock> holder{};
  /// Only when there is no holder.
  std::optional<ListedBlock> preceding{};
  Explanation explanation{};
};

struct LeakSite {
  LeakedBlocks blocks{};
  Verdict verdict = Verdict::lost;
  Actor allocated{};
  Explanation explanation{};
  /// Unknown if the blocks differ in it.
  MemoryType memory = MemoryType::unknown;
  /// Only for a growing site, and only if there is a clock.
  std::optional<double> bytes_per_hour{};
  /// In a report on a folder: the devices that have it.
  std::vector<std::string> devices{};
  /// As `Fault::foreign_kind`.
  std::string foreign_verdict{};
};

/// When growth will have used up the heap, counted from the last reading of its free bytes.
struct Forecast {
  std::uint64_t free_bytes = 0;
  double bytes_per_hour = 0;
  double seconds_left = 0;
};

struct Leaks {
  Usage total{};
  /// Those with a rate first, the fastest first; then the largest first.
  std::vector<LeakSite> sites{};
  std::optional<Forecast> forecast{};
};

/// The highest use of any one process, or of a device.
struct Peak {
  Usage usage{};
  std::string program{};
  /// The largest few, largest first.
  std::vector<PeakSite> sites{};
  /// It is that of the highest dump. The heap may have held more in between.
  bool is_sampled = false;
};

/// A crash that no heap fault accounts for.
struct Crash {
  /// 0 on a device.
  int signal = 0;
  std::optional<Address> address{};
  std::string program{};
  Actor at{};
  std::uint64_t count = 1;
  Explanation explanation{};
  std::optional<LogPlace> logged{};
  /// In a report on a folder: the devices that have it.
  std::vector<std::string> devices{};
};

enum class NoteKind : std::uint8_t {
  not_watched,
  still_running,
  not_checked,
  leaks_not_sought,
  partly_checked,
  records_lost,
  site_not_guarded,
  past_limit,
};

/// A reason why the report is incomplete.
struct Note {
  NoteKind kind = NoteKind::not_watched;
  std::string message{};
  /// As `Fault::foreign_kind`.
  std::string foreign_kind{};
};

/// What `heapvet run` ran.
struct Program {
  std::vector<std::string> command{};
  ProcessExit exit{};
  /// Whether the heap of the command itself was seen, whatever became of its children.
  bool was_watched = false;
  /// The report is a snapshot, and `exit` means nothing.
  bool is_running = false;
};

/// What the user's suppressions kept out of the report.
struct Suppressed {
  std::uint64_t faults = 0;
  Usage leaks{};
};

/// What a device said about its heap, apart from faults and leaks.
struct Device {
  std::vector<std::string> inputs{};
  std::uint64_t dumps = 0;
  /// The last summary for each set of capabilities since the last boot that had one.
  std::vector<HeapSummary> heaps{};
  /// From the last table of tasks.
  std::vector<TaskUsage> tasks{};
  /// There was heap output, but none of it could be read.
  bool is_unreadable = false;
};

/// Under `run`: a site whose blocks pile up although they are still pointed to.
struct GrowingSite {
  Usage held{};
  double bytes_per_hour = 0;
  Stack stack{};
  Explanation explanation{};
};

/// The allocation that `--fail-at` names.
struct Injection {
  std::uint64_t number = 0;
  /// How many the program made.
  std::uint64_t allocations = 0;
  /// Absent, like the rest, if the program made too few.
  std::optional<std::uint64_t> size_bytes{};
  Actor at{};
  Explanation explanation{};
};

/// Something that went wrong only because an allocation failed.
struct Consequence {
  /// "crash", "hang", "leak" or a kind of fault.
  std::string kind{};
  std::string headline{};
  std::optional<FrameId> location{};
  Stack stack{};
};

struct ErrorPath {
  Injection failed{};
  /// Never empty.
  std::vector<Consequence> consequences{};
  /// For a shell.
  std::string command{};
};

/// What `--fail-each` found.
struct Sweep {
  std::uint64_t sites = 0;
  /// Runs in which an allocation failed, and those that ended before it came.
  std::uint64_t tried = 0;
  std::uint64_t missed = 0;
  /// Of the tried, those whose own report was incomplete.
  std::uint64_t unchecked = 0;
  std::vector<ErrorPath> paths{};
};

struct Report {
  FrameTable frames{};
  std::vector<Fault> faults{};
  std::vector<Crash> crashes{};
  /// Absent when none were sought.
  std::optional<Leaks> leaks{};
  /// Alive at the end and still pointed to. Absent when leaks were not sought.
  std::optional<Usage> reachable{};
  std::optional<Peak> peak{};
  std::uint64_t heap_events = 0;
  std::vector<Note> notes{};
  /// Doubts that do not make the report incomplete.
  std::vector<std::string> warnings{};
  Suppressed suppressed{};
  std::vector<Lookup> lookups{};
  /// At most one of these two is present.
  std::optional<Program> program{};
  std::optional<Device> device{};
  /// Paths under it are shown relative to it.
  std::string working_directory{};
  /// The conclusion, in one line. Empty for a part of a live session.
  std::string summary{};
  /// The fastest first. They are not findings.
  std::vector<GrowingSite> growth{};
  std::optional<Injection> injection{};
  std::optional<Sweep> sweep{};
  Profile profile{};
  std::vector<Budget> budgets{};
  /// Only in a report on a folder.
  std::optional<Fleet> fleet{};
};

[[nodiscard]] inline bool is_incomplete(const Report& report) {
  return !report.notes.empty();
}

[[nodiscard]] inline bool has_leaks(const Report& report) {
  return report.leaks && !report.leaks->sites.empty();
}

[[nodiscard]] inline bool has_findings(const Report& report) {
  return !report.faults.empty() || has_leaks(report) ||
         (report.sweep && !report.sweep->paths.empty());
}

[[nodiscard]] inline bool has_budget(const Report& report, Budget::Outcome outcome) {
  return std::ranges::count(report.budgets, outcome, &Budget::outcome) != 0;
}

/// A fault, a broken error path or an exceeded budget: what no budget excuses.
[[nodiscard]] inline bool has_violations(const Report& report) {
  return !report.faults.empty() || (report.sweep && !report.sweep->paths.empty()) ||
         has_budget(report, Budget::Outcome::exceeded);
}

/// Leaks count unless they have a budget of their own.
[[nodiscard]] inline bool is_failing(const Report& report) {
  return has_violations(report) ||
         (has_leaks(report) &&
          std::ranges::count(report.budgets, Budget::Subject::leaked, &Budget::subject) == 0);
}

/// The heap was not seen and nothing else turned up, so the summary is all there is to say.
[[nodiscard]] inline bool is_blind(const Report& report) {
  const bool is_unseen = (report.program && !report.program->was_watched) ||
                         (report.device && report.device->is_unreadable);
  return is_unseen && !has_findings(report) && report.crashes.empty();
}

}  // namespace heapvet::model
