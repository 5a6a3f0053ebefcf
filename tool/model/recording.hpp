// What a reader found in its input: raw addresses, with no symbols, groups or verdicts yet.
#pragma once

#include <compare>
#include <cstdint>
#include <optional>
#include <string>
#include <unordered_map>
#include <vector>

#include "tool/model/device_events.hpp"
#include "tool/model/fault.hpp"
#include "tool/model/guarding.hpp"
#include "tool/model/profile.hpp"
#include "tool/model/signal.hpp"
#include "tool/model/stack.hpp"
#include "tool/model/table.hpp"
#include "tool/model/usage.hpp"

namespace heapvet::model {

enum class ModuleId : std::uint32_t {};
enum class StackId : std::uint32_t {};

/// An ELF file as it was loaded.
struct Module {
  std::string path{};
  /// Run-time address minus the address in the file.
  Address load_bias = 0;
  /// When that file was written, or 0 if unknown. Any other file at `path` is another build.
  std::int64_t written_ns = 0;

  // NOLINTNEXTLINE(modernize-use-nullptr): the linter misreads the generated comparison with 0.
  friend auto operator<=>(const Module&, const Module&) = default;
};

struct RecordedFrame {
  Address pc = 0;
  std::optional<ModuleId> module{};
  /// If so, the call is the instruction before `pc`.
  bool is_return_address = true;
  bool is_guessed = false;

  friend bool operator==(const RecordedFrame&, const RecordedFrame&) = default;
};

struct RecordedStack {
  /// Innermost first.
  std::vector<RecordedFrame> frames{};
  /// Stands for all the stacks that found the site table full.
  bool is_other = false;
};

struct RecordedActor {
  std::optional<StackId> stack{};
  std::string task{};
};

struct RecordedPeakSite {
  Usage usage{};
  std::optional<StackId> stack{};
};

/// A small block that keeps free space apart.
struct RecordedSplitter {
  Address address = 0;
  std::uint64_t size_bytes = 0;
  /// The free block that there would be if it alone were freed.
  std::uint64_t hole_bytes = 0;
  RecordedActor allocated{};
};

struct RecordedSplit {
  std::vector<RecordedSplitter> blocks{};
  /// If the blocks lie in one stretch: the free block that freeing all of them would leave.
  std::optional<std::uint64_t> joined_bytes{};
  /// An earlier heap dump lists every one of them too.
  bool is_long_lived = false;
};

/// What one region had to offer.
struct Room {
  std::uint32_t caps = 0;
  std::uint64_t size_bytes = 0;
  std::uint64_t free_bytes = 0;
  std::uint64_t largest_bytes = 0;
};

/// The state of the heap when a request failed under `run`.
struct RecordedFailure {
  /// An index into `Recording::processes`.
  std::size_t process = 0;
  std::uint64_t alignment = 1;
  std::vector<Room> rooms{};
  std::vector<RecordedPeakSite> holders{};
  /// When it last failed, counted in the process's failures and in its heap events.
  std::uint64_t last_turn = 0;
  std::uint64_t last_heap_events = 0;
  RecordedSplit split{};
};

struct RecordedNeighbour {
  Address address = 0;
  std::uint64_t size_bytes = 0;
  SpanState state = SpanState::used;
  RecordedActor allocated{};
};

struct RecordedFault {
  FaultFacts facts{};
  Parties<RecordedActor> parties{};
  std::uint64_t count = 1;
  std::optional<RecordedFailure> failure{};
  std::optional<RecordedNeighbour> below{};
  std::optional<RecordedNeighbour> above{};
  /// Under `run`: when it was first seen, if that is on the profile's timeline.
  std::optional<double> moment{};
};

/// How a site's live blocks came about, from the weakest sign of a leak to the strongest.
struct Trend {
  enum class Shape : std::uint8_t { unknown, level, slowing, even, rising };
  Shape shape = Shape::unknown;
  /// When level or rising: over how many dumps, and what the first of them showed.
  std::uint64_t dumps = 0;
  Usage first{};
  /// The dumps list call sites, not blocks, so the blocks' sizes are unknown.
  bool is_from_site_dump = false;
  /// Only for growth that a clock has timed, over `span_seconds`.
  std::optional<double> bytes_per_hour{};
  double span_seconds = 0;
};

struct RecordedLeak {
  LeakedBlocks blocks{};
  RecordedActor allocated{};
  /// Present for blocks that were merely alive at the end of a dump or trace.
  std::optional<Trend> trend{};
  MemoryType memory = MemoryType::unknown;
  /// A sum from the library's search for lost blocks or, with a trend, from a scope.
  bool is_checked = false;
};

/// A signal that ended a process.
struct RecordedDeath {
  int signal = 0;
  std::optional<Address> address{};
  RecordedActor at{};
  /// A fault gives the cause.
  bool is_explained = false;
};

/// Something that limits what can be said about a process.
enum class Problem : std::uint8_t {
  own_allocator,
  roots_unreadable,
  thread_not_stopped,
  scan_out_of_memory,
  check_interrupted,
  blocks_destroyed,
  too_many_faults,
};

/// The results of the check of the whole heap as a process ended.
struct FinalCheck {
  Usage peak{};
  Usage reachable{};
  bool leaks_were_sought = false;
};

enum class Level : std::uint8_t { basic, light, comprehensive };

/// How a program's own copy of heapvet's library was built.
struct Library {
  Level level = Level::basic;
  bool replaces_malloc = false;
};

/// An allocation that was made to fail, or a site's first.
struct RecordedAttempt {
  std::uint64_t number = 0;
  std::uint64_t size_bytes = 0;
  RecordedActor asked{};
};

/// What one stack held after each step of time, and at the final check.
struct RecordedHistory {
  std::optional<StackId> stack{};
  Usage held{};
  double step_seconds = 0;
  std::vector<std::uint64_t> bytes{};
};

/// One program in one process: from a fork or exec to the next exec, or to the end.
struct Process {
  int pid = 0;
  std::string executable{};
  std::uint64_t heap_events = 0;
  /// It called exec, which checks the heap but has no use for a search for leaks.
  bool was_replaced = false;
  std::optional<FinalCheck> final_check{};
  std::optional<RecordedDeath> death{};
  std::vector<Problem> problems{};
  std::vector<RecordedPeakSite> peak_sites{};
  std::optional<Library> library{};
  /// Only of the stacks whose use rose.
  std::vector<RecordedHistory> histories{};
  Address snapshot_entry = 0;
};

/// A program that was started but never came under watch.
struct UnwatchedProgram {
  /// 0 when unknown.
  int pid = 0;
  std::string name{};
};

/// What `heapvet run` saw from outside the program.
struct Run {
  /// Never empty.
  std::vector<std::string> command{};
  int pid = 0;
  ProcessExit exit{};
  /// Descendants that outlived the wait.
  std::vector<int> running_pids{};
  /// With --chip or --heap-size.
  bool is_limited = false;
  Guarding guarding{};
  /// The program has not ended, so `exit` means nothing.
  bool is_snapshot = false;
  /// It was killed for taking too long.
  bool has_timed_out = false;
};

struct RecordedSite {
  std::optional<StackId> stack{};
  Activity activity{};
};

/// A Profile before its stacks are named. The analysis merges, ranks and bounds the sites, tasks,
/// series, marks and spans; the moments and the regions are the reader's to bound.
struct RecordedProfile {
  /// Several may have one stack. Every SiteIndex below is an index into these.
  std::vector<RecordedSite> sites{};
  /// Several may have one name. Every TaskIndex below is an index into these.
  std::vector<TaskProfile> tasks{};
  Axis lifetime_axis = Axis::seconds;
  /// With a series for as many owners as are known, since some of them will be added up.
  std::optional<Timeline> timeline{};
  std::vector<RegionMap> regions{};
  /// As Profile::process.
  std::string process{};
};

struct Recording {
  /// The width of the target's pointers.
  std::uint32_t pointer_bytes = 8;
  Table<ModuleId, Module> modules{};
  Table<StackId, RecordedStack> stacks{};
  /// Names that a serial monitor wrote into the log. They serve where the modules give no line, or
  /// first if the modules are of another build.
  std::unordered_map<Address, std::vector<DecodedCall>> decoded{};
  bool prefers_decoded = false;
  std::vector<RecordedFault> faults{};
  std::vector<RecordedLeak> leaks{};
  std::vector<Process> processes{};
  std::vector<UnwatchedProgram> unwatched{};
  std::optional<Run> run{};
  /// Records for which the writer had no room.
  std::uint64_t dropped_records = 0;
  /// Records that were damaged or cut off.
  std::uint64_t unreadable_records = 0;
  /// The allocation that was to fail, or 0, and how many were counted for that or for a sweep.
  std::uint64_t fail_at = 0;
  std::uint64_t allocations = 0;
  std::vector<RecordedAttempt> attempts{};
  RecordedProfile profile{};
};

}  // namespace heapvet::model
