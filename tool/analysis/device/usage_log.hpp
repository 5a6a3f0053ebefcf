// Keeps a history of each kind of output that says how much of the heap is in use. The kinds count
// different things, so they are never mixed.
#pragma once

#include <cstdint>
#include <deque>
#include <map>
#include <optional>
#include <set>
#include <string>
#include <utility>

#include "tool/analysis/device/block_history.hpp"
#include "tool/analysis/device/live_sites.hpp"
#include "tool/analysis/device/usage_history.hpp"

namespace heapvet::analysis {

/// In a UsageHistory, a task goes by its TaskId and a site by this number.
[[nodiscard]] inline std::uint32_t site_number(std::optional<model::StackId> stack) {
  return stack ? static_cast<std::uint32_t>(*stack) + 1 : 0;
}

struct UsageSource {
  /// As Timeline::measure.
  std::string measure{};
  UsageHistory history{};
  bool has_sites = false;
  /// It counts the blocks that were freed, too.
  bool has_totals = false;
  std::optional<double> uptime_seconds{};
};

class UsageLog {
 public:
  /// Lines are counted on from one input to the next.
  void begin_input() { lines_before_ = position_of(std::exchange(line_, 0)); }
  void on_line(model::LineNumber line) { line_ = line; }
  [[nodiscard]] model::LineNumber line() const { return line_; }
  [[nodiscard]] double position_of(model::LineNumber line) const {
    return lines_before_ + static_cast<double>(line);
  }

  /// `has_said_anything` since the last restart, or else this is still that one.
  void on_boot(bool has_said_anything);
  void on_dump_time(double uptime_seconds) { dump_seconds_ = uptime_seconds; }
  void on_dump(const Listing& blocks, const model::DumpEnd& end);
  void on_site_dump(const SiteListing& sites, const model::SiteDumpEnd& end);
  void on_summary(const model::HeapSummary& summary, model::LineNumber line);
  void on_task(TaskId task, std::uint64_t bytes);
  /// A table of tasks has no closing line.
  void close_task_table();

  void on_allocation(const KnownBlock& block);
  void on_free(const KnownBlock& block, double seconds);
  void on_failure(const model::TraceEvent& event);
  void on_trace_end(const model::TraceEnd& end);

  /// The kind of the last dump or trace, which the leaks are from too. Null if there is none.
  [[nodiscard]] const UsageSource* latest() const { return latest_; }
  [[nodiscard]] const UsageSource& trace() const { return trace_; }
  /// The kind that tells most about the course of time. Null if none has two moments.
  [[nodiscard]] const UsageSource* best_over_time() const;

  /// At their positions in the log, and their seconds in the trace.
  [[nodiscard]] const std::deque<model::Mark>& reboots() const { return reboots_; }
  [[nodiscard]] const std::deque<model::Mark>& failures() const { return failures_; }

 private:
  void begin_dump(UsageSource& source, model::LineNumber line, std::optional<double> seconds);
  void add_reboot(double position);

  UsageSource trace_{"alive in the trace", {}, true, true};
  UsageSource site_dumps_{"listed in site dumps", {}, true};
  UsageSource trace_dumps_{"alive in trace dumps", {}, true};
  UsageSource task_tables_{"listed in task tables"};
  /// By their capabilities or, without those, by the heaps that they cover.
  std::map<std::pair<std::optional<std::uint32_t>, model::Address>, UsageSource> summaries_;
  const UsageSource* latest_ = nullptr;

  double lines_before_ = 0;
  model::LineNumber line_ = 0;
  std::optional<double> dump_seconds_;
  std::deque<model::Mark> reboots_;
  std::deque<model::Mark> failures_;

  /// A table may list only some of this boot's tasks.
  std::map<TaskId, std::uint64_t> task_bytes_;
  std::set<TaskId> tasks_in_table_;
  double table_position_ = 0;
};

}  // namespace heapvet::analysis
