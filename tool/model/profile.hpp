// How the heap was used: by whom, when and where. Whatever the input cannot tell is absent.
// Every list is bounded, so that its size does not follow the input's length.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "tool/model/stack.hpp"
#include "tool/model/usage.hpp"
#include "tool/model/verdict.hpp"

namespace heapvet::model {

/// An index into `Profile::sites`.
using SiteIndex = std::uint32_t;
/// An index into `Profile::tasks`.
using TaskIndex = std::uint32_t;

/// What a site or a task did with the heap.
struct Activity {
  /// At the end of the input. A task table counts no blocks, and leaves them at 0.
  std::optional<Usage> live{};
  /// At the moment when the whole heap held most.
  std::optional<Usage> at_peak{};
  /// The most that it was seen to hold itself.
  std::optional<std::uint64_t> most_bytes{};
  /// Every allocation, freed or not.
  std::optional<Usage> total{};
  /// Over its freed blocks, in the unit of `Profile::lifetime_axis`.
  std::optional<double> mean_lifetime{};
};

struct SiteProfile {
  Stack stack{};
  std::optional<FrameId> location{};
  /// Stands for all the sites that were too small, or too many, to be listed.
  bool is_other = false;
  Activity activity{};
  /// What `Report::leaks` counts for it. A site that only grows has a verdict and nothing leaked.
  Usage leaked{};
  std::optional<Verdict> verdict{};
  /// One that only a later version knows, from a stored report.
  std::string foreign_verdict{};
};

struct TaskProfile {
  std::string name{};
  bool is_deleted = false;
  Activity activity{};
};

/// What stands for time, which depends on what the input records.
enum class Axis : std::uint8_t { seconds, heap_events, log_lines };

/// One owner's bytes at each of `Timeline::moments`.
struct Series {
  /// A SiteIndex or a TaskIndex.
  std::uint32_t owner = 0;
  std::vector<std::uint64_t> bytes{};
};

enum class MarkKind : std::uint8_t { failure, fault, crash, reboot };

struct Mark {
  MarkKind kind = MarkKind::failure;
  double moment = 0;
  std::string text{};
};

struct Timeline {
  Axis axis = Axis::seconds;
  /// What the bytes count, in words: "in use", "listed in trace dumps".
  std::string measure{};
  /// Ascending, and never empty.
  std::vector<double> moments{};
  std::vector<std::uint64_t> bytes{};
  /// The largest owners. The rest of `bytes` belongs to the others. Empty if owners are unknown.
  std::vector<Series> by_site{};
  std::vector<Series> by_task{};
  std::vector<Mark> marks{};
  /// The index of each moment that has a restart between it and the one before, ascending. `marks`
  /// may lack some of these restarts.
  std::vector<std::uint32_t> breaks{};
};

enum class SpanState : std::uint8_t {
  used,
  free,
  /// Freed, and held back to catch late writes.
  quarantined,
  /// The input lists no block here, and does not say that the memory is free.
  unlisted,
};

struct Span {
  Address address = 0;
  std::uint64_t size_bytes = 0;
  SpanState state = SpanState::used;
  /// More than 1 where neighbours were merged to bound the map. Small holes may lie between them.
  std::uint64_t blocks = 1;
  std::optional<SiteIndex> site{};
  std::optional<TaskIndex> task{};
};

struct RegionMap {
  std::string name{};
  /// When the map was taken, in words: "at the last dump".
  std::string occasion{};
  Address start = 0;
  std::uint64_t size_bytes = 0;
  /// In address order, not overlapping. Headers and guards lie in the gaps.
  std::vector<Span> spans{};
  std::optional<std::uint64_t> largest_free_bytes{};
};

struct Profile {
  std::vector<SiteProfile> sites{};
  std::vector<TaskProfile> tasks{};
  Axis lifetime_axis = Axis::seconds;
  std::optional<Timeline> timeline{};
  std::vector<RegionMap> regions{};
  /// Where several processes used the heap: the program of the one with the highest peak. All but
  /// the sites' leaks and verdicts is of that one alone.
  std::string process{};
};

/// A block beside a damaged one.
struct Neighbour {
  Address address = 0;
  std::uint64_t size_bytes = 0;
  SpanState state = SpanState::used;
  Actor allocated{};
};

}  // namespace heapvet::model
