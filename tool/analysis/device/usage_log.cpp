#include "tool/analysis/device/usage_log.hpp"

#include <algorithm>

#include "tool/analysis/profile.hpp"
#include "tool/model/names.hpp"
#include "tool/model/quantity.hpp"

namespace heapvet::analysis {
namespace {

UsageHistory::Owners owners_of(const KnownBlock& block) {
  return {site_number(block.allocated_by), static_cast<std::uint32_t>(block.task)};
}

/// Keeps the first and the last, as the profile does.
void add_mark(std::deque<model::Mark>& marks, model::Mark mark) {
  if (marks.size() == most_marks) {
    marks.erase(marks.begin() + most_marks / 2);
  }
  marks.push_back(std::move(mark));
}

}  // namespace

void UsageLog::on_boot(bool has_said_anything) {
  close_task_table();
  task_bytes_.clear();
  dump_seconds_.reset();
  if (has_said_anything) {
    add_reboot(position_of(line_));
  }
}

void UsageLog::add_reboot(double position) {
  add_mark(reboots_, {model::MarkKind::reboot, position, "the device restarted"});
  site_dumps_.uptime_seconds.reset();
  trace_dumps_.uptime_seconds.reset();
  for (UsageSource* source : {&site_dumps_, &trace_dumps_, &task_tables_}) {
    source->history.note_restart();
  }
  for (auto& [key, source] : summaries_) {
    source.history.note_restart();
  }
}

void UsageLog::begin_dump(UsageSource& source, model::LineNumber line,
                          std::optional<double> seconds) {
  // Dumps that come over a network have no boot messages between them.
  if (seconds && seconds < source.uptime_seconds) {
    add_reboot(position_of(line));
  }
  source.uptime_seconds = seconds;
  source.history.begin_change(position_of(line), seconds);
  source.history.clear();
}

void UsageLog::on_dump(const Listing& blocks, const model::DumpEnd& end) {
  latest_ = &trace_dumps_;
  begin_dump(trace_dumps_, end.first_line, std::exchange(dump_seconds_, std::nullopt));
  // In leak mode the freed blocks are gone, unless there were none.
  trace_dumps_.has_totals = end.total_allocations == blocks.size();
  for (const KnownBlock& block : blocks) {
    if (block.is_freed) {
      trace_dumps_.has_totals = true;
      trace_dumps_.history.add_freed(owners_of(block), block.size_bytes);
    } else {
      trace_dumps_.history.add(owners_of(block), {block.size_bytes, 1});
    }
  }
  trace_dumps_.history.end_change();
}

void UsageLog::on_site_dump(const SiteListing& sites, const model::SiteDumpEnd& end) {
  latest_ = &site_dumps_;
  const bool has_clock = end.reading && end.reading->uptime_seconds > 0;
  begin_dump(site_dumps_, end.first_line,
             has_clock ? std::optional{end.reading->uptime_seconds} : std::nullopt);
  for (const auto& [stack, held] : sites) {
    site_dumps_.history.add({.site = site_number(stack)}, held);
  }
  site_dumps_.history.end_change();
}

void UsageLog::on_summary(const model::HeapSummary& summary, model::LineNumber line) {
  constexpr std::size_t most_kinds = 32;
  std::pair key{summary.caps, model::Address{}};
  for (const model::HeapFigures& heap : summary.heaps) {
    key.second += summary.caps ? 0 : heap.start;
  }
  if (!summary.totals || (summaries_.size() == most_kinds && !summaries_.contains(key))) {
    return;
  }
  const auto [entry, is_new] = summaries_.try_emplace(key);
  UsageSource& source = entry->second;
  if (is_new) {
    source.measure = summary.caps.value_or(0) != 0
                         ? "of " + model::describe_caps(*summary.caps) + " memory in use"
                         : "in use in the listed heaps";
  }
  begin_dump(source, line, std::nullopt);
  source.history.add({}, {summary.totals->allocated_bytes, 0});
  source.history.end_change();
}

void UsageLog::on_task(TaskId task, std::uint64_t bytes) {
  if (tasks_in_table_.contains(task)) {
    close_task_table();
  }
  table_position_ = tasks_in_table_.empty() ? position_of(line_) : table_position_;
  tasks_in_table_.insert(task);
  task_bytes_[task] = bytes;
}

void UsageLog::close_task_table() {
  if (std::exchange(tasks_in_table_, {}).empty()) {
    return;
  }
  UsageHistory& history = task_tables_.history;
  history.begin_change(table_position_, std::nullopt);
  history.clear();
  for (const auto& [task, bytes] : task_bytes_) {
    history.add({.task = static_cast<std::uint32_t>(task)}, {bytes, 0});
  }
  history.end_change();
}

void UsageLog::on_allocation(const KnownBlock& block) {
  trace_.history.begin_change(block.time, block.time);
  trace_.history.add(owners_of(block), {block.size_bytes, 1});
  trace_.history.end_change();
}

void UsageLog::on_free(const KnownBlock& block, double seconds) {
  trace_.history.begin_change(seconds, seconds);
  trace_.history.remove(owners_of(block), block.size_bytes, seconds - block.time);
  trace_.history.end_change();
}

void UsageLog::on_failure(const model::TraceEvent& event) {
  add_mark(failures_, {model::MarkKind::failure, event.seconds,
                       "a request for " + model::count_of(event.size_bytes, "byte") + " failed"});
}

void UsageLog::on_trace_end(const model::TraceEnd& end) {
  latest_ = &trace_;
  trace_.history.begin_change(end.last_seconds, end.last_seconds);
  trace_.history.end_change();
}

const UsageSource* UsageLog::best_over_time() const {
  const auto most_told = std::ranges::max_element(
      summaries_, {}, [](const auto& entry) { return entry.second.history.changes(); });
  for (const UsageSource* source : {latest_, &trace_, &site_dumps_, &trace_dumps_, &task_tables_,
                                    summaries_.empty() ? nullptr : &most_told->second}) {
    if (source != nullptr && source->history.changes() >= 2) {
      return source;
    }
  }
  return nullptr;
}

}  // namespace heapvet::analysis
