#include "tool/analysis/reachable_growth.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <map>

#include "tool/analysis/growth.hpp"
#include "tool/model/quantity.hpp"

namespace heapvet::analysis {
namespace {

/// Any program builds up its data for a moment.
constexpr double shortest_history_seconds = 1;

using LossByStack = std::map<std::optional<model::StackId>, model::Usage>;

/// Adds up a process's stacks that name the same lines. Lost blocks no longer count as held.
std::vector<model::RecordedHistory> join_histories(const model::Process& process, LossByStack& lost,
                                                   StackResolver& stacks) {
  std::map<std::vector<std::uint32_t>, std::size_t> positions;
  std::vector<model::RecordedHistory> joined;
  for (model::RecordedHistory history : process.histories) {
    if (history.step_seconds * static_cast<double>(history.bytes.size()) <
        shortest_history_seconds) {
      continue;
    }
    const model::Usage loss = lost[history.stack];
    history.held.bytes -= std::min(history.held.bytes, loss.bytes);
    history.held.blocks -= std::min(history.held.blocks, loss.blocks);
    const auto [entry, is_new] =
        positions.try_emplace(stacks.key_of(stacks.heap_call(history.stack)).places, joined.size());
    if (is_new) {
      joined.push_back(history);
    } else if (auto& sum = joined[entry->second]; sum.bytes.size() == history.bytes.size()) {
      sum.held += history.held;
      std::ranges::transform(sum.bytes, history.bytes, sum.bytes.begin(), std::plus{});
    }
  }
  return joined;
}

Growth judge_history(const model::RecordedHistory& history) {
  GrowthSeries series;
  double seconds = 0;
  for (const std::uint64_t bytes : history.bytes) {
    series.add(seconds += history.step_seconds, bytes);
  }
  return series.judge();
}

}  // namespace

std::vector<model::GrowingSite> find_reachable_growth(const model::Recording& recording,
                                                      StackResolver& stacks,
                                                      Suppressor& suppressor) {
  LossByStack lost;
  for (const model::RecordedLeak& leak : recording.leaks) {
    lost[leak.allocated.stack] += leak.blocks.total;
  }
  std::vector<model::GrowingSite> sites;
  for (const model::Process& process : recording.processes) {
    for (const model::RecordedHistory& history : join_histories(process, lost, stacks)) {
      const Growth growth = judge_history(history);
      // What is mostly lost is reported as a leak, and what was given back was ordinary data.
      const bool is_kept = 2 * history.held.bytes > history.bytes.back();
      if (!growth.is_steady() || !is_kept ||
          suppressor.would_hide(model::RecordedLeak{.allocated = {history.stack}})) {
        continue;
      }
      model::GrowingSite site{history.held, growth.bytes_per_hour(),
                              stacks.heap_call(history.stack)};
      const double seconds = history.step_seconds * static_cast<double>(history.bytes.size());
      site.explanation = {
          stacks.location_of(site.stack),
          fmt::format("memory allocated here grows by {}, though it is still pointed to",
                      model::rounded_rate(site.bytes_per_hour)),
          {fmt::format("After {} it holds {}, and shows no sign of levelling off.",
                       model::rounded_duration(seconds), model::describe(site.held))},
          "Look for a list, map or cache that is added to and never trimmed."};
      sites.push_back(std::move(site));
    }
  }
  std::ranges::stable_sort(sites, std::greater{}, &model::GrowingSite::bytes_per_hour);
  return sites;
}

}  // namespace heapvet::analysis
