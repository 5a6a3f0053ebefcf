// The one model that every renderer takes. Findings arrive grouped, ordered and worded.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "tool/model/fault.hpp"
#include "tool/model/signal.hpp"
#include "tool/model/stack.hpp"
#include "tool/model/usage.hpp"

namespace heapvet::model {

/// A finding in words: the answer, the evidence, the next step.
struct Explanation {
  /// The "here" of the headline.
  std::optional<FrameId> location{};
  std::string headline{};
  /// Whole sentences.
  std::vector<std::string> details{};
  std::string next_step{};
};

struct Fault {
  /// Of one occurrence.
  FaultFacts facts{};
  Parties<Actor> parties{};
  std::uint64_t count = 1;
  Explanation explanation{};
};

enum class Verdict : std::uint8_t {
  /// Nothing points to the blocks.
  lost,
};

struct LeakSite {
  LeakedBlocks blocks{};
  Verdict verdict = Verdict::lost;
  Actor allocated{};
  Explanation explanation{};
};

struct Leaks {
  Usage total{};
  /// Largest first.
  std::vector<LeakSite> sites{};
};

struct PeakSite {
  Usage usage{};
  Stack stack{};
  std::optional<FrameId> location{};
};

/// The highest use of any one process.
struct Peak {
  Usage usage{};
  std::string program{};
  /// The largest few, largest first.
  std::vector<PeakSite> sites{};
};

/// A crash that no heap fault accounts for.
struct Crash {
  int signal = 0;
  std::optional<Address> address{};
  std::string program{};
  Actor at{};
  std::uint64_t count = 1;
  Explanation explanation{};
};

enum class NoteKind : std::uint8_t {
  not_watched,
  still_running,
  not_checked,
  leaks_not_sought,
  partly_checked,
  records_lost,
};

/// A reason why the report is incomplete.
struct Note {
  NoteKind kind = NoteKind::not_watched;
  std::string message{};
};

/// What `heapvet run` ran.
struct Program {
  std::vector<std::string> command{};
  ProcessExit exit{};
  /// Whether the heap of the command itself was seen, whatever became of its children.
  bool was_watched = false;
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
  std::optional<Program> program{};
  /// Paths under it are shown relative to it.
  std::string working_directory{};
  /// The conclusion, in one line.
  std::string summary{};
};

[[nodiscard]] inline bool is_incomplete(const Report& report) {
  return !report.notes.empty();
}

[[nodiscard]] inline bool has_leaks(const Report& report) {
  return report.leaks && !report.leaks->sites.empty();
}

[[nodiscard]] inline bool has_findings(const Report& report) {
  return !report.faults.empty() || has_leaks(report);
}

/// The program was not watched and nothing else turned up, so the summary is all there is to say.
[[nodiscard]] inline bool is_blind(const Report& report) {
  return report.program && !report.program->was_watched && !has_findings(report) &&
         report.crashes.empty();
}

}  // namespace heapvet::model
