#pragma once

#include <cstdint>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "tool/analysis/device/block_history.hpp"
#include "tool/analysis/device/excess.hpp"
#include "tool/analysis/device/heap_map.hpp"
#include "tool/analysis/device/library_checks.hpp"
#include "tool/analysis/device/usage_log.hpp"
#include "tool/model/device_events.hpp"
#include "tool/model/report.hpp"

namespace heapvet::analysis {

/// An incident, with what the rest of the input says about it.
struct LoggedIncident {
  /// Without its backtrace, its stack memory and the library's parties.
  model::Incident printed;
  model::LogPlace place;
  std::uint64_t boot = 0;
  std::optional<model::StackId> stack{};
  /// As the library named them.
  model::Parties<model::RecordedActor> parties{};
  Surroundings surroundings{};
  /// It is the first after a dump of its boot that was cut off.
  bool ends_dump = false;
  /// For a failed allocation: the nearest summary for each set of capabilities.
  std::vector<model::HeapSummary> summaries{};
  LoggedAccount account{};
  /// For a failed allocation: what the nearest heap_caps_dump shows, and how far off that is.
  model::RecordedSplit dumped_split{};
  std::optional<model::LineNumber> lines_to_heap_dump{};
  /// As UsageLog counts lines.
  double position = 0;
  /// How many listings of blocks have come since.
  std::uint64_t later_listings = 0;
};

/// All that is kept of a device's output.
struct DeviceFacts {
  /// Its leaks are those of the last dump.
  model::Recording recording{.pointer_bytes = 4};
  std::vector<LoggedIncident> incidents{};
  /// For each address that the user asked about.
  std::vector<Surroundings> answers{};
  /// By TaskId.
  std::vector<std::string> task_names{""};
  model::Device device{};
  /// At the last dump or after it, and how fast they fell if that was steady.
  std::optional<std::uint64_t> free_bytes{};
  double lost_free_bytes_per_hour = 0;
  /// Of the first and the last site dump of the latest boot that had one.
  std::optional<model::HeapReading> first_reading{};
  std::optional<model::HeapReading> last_reading{};
  std::uint64_t heap_events = 0;
  std::vector<model::Note> notes{};
  std::uint64_t unlisted_notes = 0;
  Excess excess{};
  std::set<std::string> elf_hashes{};
  /// Records, incidents, summaries and tasks that could be read.
  std::uint64_t readable_items = 0;
  UsageLog usage{};
  HeapMap map{};
};

}  // namespace heapvet::analysis
