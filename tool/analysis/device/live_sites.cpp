#include "tool/analysis/device/live_sites.hpp"

#include <algorithm>
#include <map>

namespace heapvet::analysis {
namespace {

using Shape = model::Trend::Shape;

LiveSites::Key key_of(std::optional<model::StackId> stack, std::uint32_t size_bytes) {
  constexpr LiveSites::Key has_stack = LiveSites::Key{1} << 32;
  return stack ? has_stack | static_cast<LiveSites::Key>(*stack) : size_bytes;
}

struct Site {
  KnownBlock first;
  model::LeakedBlocks blocks{.smallest_bytes = first.size_bytes};
  double last_time = first.time;
  double longest_gap = 0;

  void add(const KnownBlock& block) {
    blocks.total += {block.size_bytes, 1};
    blocks.smallest_bytes = std::min<std::uint64_t>(blocks.smallest_bytes, block.size_bytes);
    blocks.largest_bytes = std::max<std::uint64_t>(blocks.largest_bytes, block.size_bytes);
    longest_gap = std::max(longest_gap, block.time - last_time);
    last_time = block.time;
    first.task = first.task == block.task ? first.task : TaskId::none;
    first.memory = first.memory == block.memory ? first.memory : model::MemoryType::unknown;
  }

  /// A pool that is filled once comes in a burst, and blocks that are merely in use are all
  /// recent. A leak keeps coming: over most of the trace, with no long pause, up to its end.
  [[nodiscard]] bool is_even(Period period) const {
    const double length = period.end - period.start;
    const double span = last_time - first.time;
    const double longest_share = blocks.total.blocks >= 5 ? 0.5 : 0.75;
    return blocks.total.blocks >= 3 && span > 0 && span >= length / 2 &&
           longest_gap <= longest_share * span &&
           period.end - last_time <= std::max(1.5 * longest_gap, length / 10);
  }
};

}  // namespace

std::vector<model::RecordedLeak> LiveSites::add(const Listing& blocks, Period period, bool is_whole,
                                                const std::vector<std::string>& task_names) {
  std::map<Key, Site> sites;
  for (const KnownBlock& block : blocks) {
    if (!block.is_freed) {
      sites.try_emplace(key_of(block.allocated_by, block.size_bytes), Site{block})
          .first->second.add(block);
    }
  }
  std::vector<model::RecordedLeak> leaks;
  for (const auto& [key, site] : sites) {
    const Record record = updated(key, site.blocks.total);
    model::Trend trend = trend_of(record);
    if (trend.shape == Shape::unknown || (trend.shape == Shape::level && !is_whole)) {
      trend.shape = site.is_even(period) ? Shape::even : Shape::unknown;
    }
    leaks.push_back(
        {site.blocks,
         {site.first.allocated_by, task_names[static_cast<std::size_t>(site.first.task)]},
         trend,
         site.first.memory});
    if (is_whole) {
      records_[key] = record;
    }
  }
  dumps_ += is_whole ? 1 : 0;
  return leaks;
}

std::vector<model::RecordedLeak> LiveSites::add(const SiteListing& sites, bool is_whole) {
  std::vector<model::RecordedLeak> leaks;
  for (const auto& [stack, held] : sites) {
    const Key key = key_of(stack, 0);
    const Record record = updated(key, held);
    model::Trend trend = trend_of(record);
    trend.is_from_site_dump = true;
    const std::uint64_t mean_bytes = held.bytes / std::max<std::uint64_t>(held.blocks, 1);
    leaks.push_back({{held, {}, mean_bytes, mean_bytes}, {stack}, trend});
    if (is_whole) {
      records_[key] = record;
    }
  }
  dumps_ += is_whole ? 1 : 0;
  return leaks;
}

void LiveSites::forget() {
  records_.clear();
  dumps_ = 0;
}

LiveSites::Record LiveSites::updated(Key key, model::Usage usage) const {
  const std::uint64_t dump = dumps_ + 1;
  const auto known = records_.find(key);
  // A site that has emptied starts afresh.
  if (known == records_.end() || known->second.last_dump != dumps_) {
    return {dump, dump, dump, 0, usage, usage.bytes};
  }
  Record record = known->second;
  record.last_dump = dump;

  if (usage.bytes > record.highest_bytes) {
    record.highest_bytes = usage.bytes;
    record.last_high_dump = dump;
    // A buffer that is larger once, in no more blocks, has not risen yet.
    record.new_highs += usage.blocks > record.first.blocks || record.first_dump + 1 < dump ? 1 : 0;
  }
  return record;
}

/// A leak goes on reaching new highs. A cache stops, and a queue reaches them ever more rarely.
model::Trend LiveSites::trend_of(const Record& record) const {
  const std::uint64_t steps = record.last_dump - record.first_dump;
  if (steps == 0) {
    return {};
  }
  const bool is_rising = record.new_highs != 0 &&
                         (record.new_highs >= 8 || 3 * record.new_highs > steps) &&
                         4 * (dumps_ + 1 - record.last_high_dump) < steps;
  return {is_rising ? Shape::rising : Shape::level, steps + 1, record.first};
}

}  // namespace heapvet::analysis
