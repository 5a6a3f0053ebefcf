#include "tool/analysis/device/live_sites.hpp"
#include "tool/model/limits.hpp"

#include <algorithm>
#include <map>
#include <utility>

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

/// An hour cannot be told from a moment.
constexpr double shortest_timed_seconds = 1;

bool has_settled(Growth growth) {
  return growth.kind == Growth::Kind::level || growth.kind == Growth::Kind::slowing;
}

void add_rate(const GrowthSeries& series, Growth growth, model::Trend& trend) {
  const double rate = growth.is_steady() ? growth.bytes_per_second : series.mean_bytes_per_second();
  if (rate > 0) {
    trend.bytes_per_hour = 3600 * rate;
    trend.span_seconds = series.span_seconds();
  }
}

/// Corrects what the blocks alive at the end suggest by what the site held all through the trace.
void judge_by_trace(const GrowthSeries& series, std::uint64_t blocks, model::Trend& trend) {
  // A few blocks show no curve.
  constexpr std::uint64_t fewest_blocks_of_curve = 16;
  const Growth growth = series.judge();
  const bool is_long = series.span_seconds() >= shortest_timed_seconds;
  if (trend.shape == Shape::even && has_settled(growth) && blocks >= fewest_blocks_of_curve) {
    trend.shape = growth.kind == Growth::Kind::level ? Shape::level : Shape::slowing;
  } else if (is_long && (growth.is_steady() || trend.shape == Shape::even)) {
    trend.shape = Shape::even;
    add_rate(series, growth, trend);
  }
}

}  // namespace

std::vector<model::RecordedLeak> LiveSites::add(const Listing& blocks, Period period, bool is_whole,
                                                const std::vector<std::string>& task_names) {
  std::map<Key, Site> sites;
  for (const KnownBlock& block : blocks) {
    if (!block.is_freed) {
      // Only sizes can be more than the limit on stacks. The rest of them make one site.
      const bool has_room = block.allocated_by || sites.size() < model::limits::stacks;
      sites.try_emplace(key_of(block.allocated_by, has_room ? block.size_bytes : 0), Site{block})
          .first->second.add(block);
    }
  }
  std::vector<model::RecordedLeak> leaks;
  for (const auto& [key, site] : sites) {
    const Record record = updated(key, site.blocks.total);
    model::Trend trend = trend_of(record);
    if (trend.shape == Shape::unknown || (trend.shape != Shape::rising && !is_whole)) {
      trend.shape = site.is_even(period) ? Shape::even : Shape::unknown;
    }
    if (const GrowthSeries* series = traced_.series_until(key, period.end)) {
      judge_by_trace(*series, site.blocks.total.blocks, trend);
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
  end_dump(is_whole);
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
  end_dump(is_whole);
  return leaks;
}

void LiveSites::end_dump(bool is_whole) {
  if (is_whole) {
    ++dumps_;
    std::erase_if(records_, [this](const auto& entry) { return entry.second.last_dump != dumps_; });
  }
  seconds_.reset();
  traced_ = {};
}

void LiveSites::set_time(double uptime_seconds) {
  // The device restarted unseen, or its clock wrapped.
  if (std::exchange(latest_seconds_, uptime_seconds) > uptime_seconds) {
    forget();
  }
  seconds_ = uptime_seconds;
}

void LiveSites::on_allocation(const KnownBlock& block) {
  traced_.change(key_of(block.allocated_by, block.size_bytes), block.time, block.size_bytes);
}

void LiveSites::on_free(const KnownBlock& block, double seconds) {
  traced_.change(key_of(block.allocated_by, block.size_bytes), seconds,
                 -std::int64_t{block.size_bytes});
}

void LiveSites::forget() {
  records_.clear();
  seconds_.reset();
  dumps_ = 0;
}

LiveSites::Record LiveSites::updated(Key key, model::Usage usage) const {
  const std::uint64_t dump = dumps_ + 1;
  const auto known = records_.find(key);
  const bool is_new = known == records_.end();
  Record record = is_new ? Record{dump, dump, dump, 0, usage, usage.bytes} : known->second;
  record.last_dump = dump;
  record.by_dump.add(static_cast<double>(dump), usage.bytes);
  if (seconds_) {
    record.by_time.add(*seconds_, usage.bytes);
    ++record.timed_dumps;
  }
  if (usage.bytes > record.highest_bytes) {
    record.highest_bytes = usage.bytes;
    record.last_high_dump = dump;
    // A buffer that is larger once, in no more blocks, has not risen yet.
    record.new_highs += usage.blocks > record.first.blocks || record.first_dump + 1 < dump ? 1 : 0;
  }
  return record;
}

/// Where the curve does not decide, new highs do: a leak goes on reaching them, a cache stops, and
/// a queue reaches them ever more rarely.
model::Trend LiveSites::trend_of(const Record& record) const {
  const std::uint64_t steps = record.last_dump - record.first_dump;
  if (steps == 0) {
    return {};
  }
  const bool has_new_highs = record.new_highs != 0 &&
                             (record.new_highs >= 8 || 3 * record.new_highs > steps) &&
                             4 * (dumps_ + 1 - record.last_high_dump) < steps;
  // Dumps without times may be unevenly apart, so it takes more of them to show a curve.
  constexpr std::uint64_t fewest_untimed_steps = 7;
  const bool is_timed =
      record.by_time.span_seconds() >= shortest_timed_seconds && 2 * record.timed_dumps > steps;
  Growth growth;
  if (is_timed || steps >= fewest_untimed_steps) {
    growth = (is_timed ? record.by_time : record.by_dump).judge();
  }
  model::Trend trend{Shape::level, steps + 1, record.first};
  if (growth.kind == Growth::Kind::slowing) {
    trend.shape = Shape::slowing;
  } else if (growth.is_steady() || (has_new_highs && !has_settled(growth))) {
    trend.shape = Shape::rising;
    if (is_timed) {
      add_rate(record.by_time, growth, trend);
    }
  }
  return trend;
}

}  // namespace heapvet::analysis
