#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "tool/analysis/device/block_history.hpp"
#include "tool/analysis/device/trace_growth.hpp"
#include "tool/analysis/growth.hpp"
#include "tool/model/recording.hpp"

namespace heapvet::analysis {

/// When a trace ran, in the unit of its blocks' times.
struct Period {
  double start = 0;
  double end = 0;
};

/// What a site dump lists. Two of its lines may have one stack.
using SiteListing = std::map<std::optional<model::StackId>, model::Usage>;

/// Follows each call site's live blocks from one dump to the next.
class LiveSites {
 public:
  /// Sums the listing's live blocks by site and judges each site's trend. A listing that is not
  /// whole would make the next one look like a rise, so it is not remembered.
  [[nodiscard]] std::vector<model::RecordedLeak> add(const Listing& blocks, Period period,
                                                     bool is_whole,
                                                     const std::vector<std::string>& task_names);

  /// The same for sums that the device made.
  [[nodiscard]] std::vector<model::RecordedLeak> add(const SiteListing& sites, bool is_whole);

  /// The uptime at the next dump. Without it, that dump gives no rate.
  void set_time(double uptime_seconds);

  /// Events of the trace whose live blocks will be the next listing.
  void on_allocation(const KnownBlock& block);
  void on_free(const KnownBlock& block, double seconds);

  /// After a restart, earlier dumps say nothing about growth.
  void forget();

  /// A stack, or for blocks without one, their size.
  using Key = std::uint64_t;

 private:
  struct Record {
    /// Dumps are numbered from 1.
    std::uint64_t first_dump = 0;
    std::uint64_t last_dump = 0;
    std::uint64_t last_high_dump = 0;
    std::uint64_t new_highs = 0;
    model::Usage first{};
    std::uint64_t highest_bytes = 0;
    /// Against the dumps' numbers, and against the times of those that have one.
    GrowthSeries by_dump{};
    GrowthSeries by_time{};
    std::uint64_t timed_dumps = 0;
  };

  [[nodiscard]] Record updated(Key key, model::Usage usage) const;
  [[nodiscard]] model::Trend trend_of(const Record& record) const;
  void end_dump(bool is_whole);

  /// Of the sites in the last whole dump: one that has emptied starts afresh.
  std::map<Key, Record> records_;
  TraceGrowth traced_;
  std::optional<double> seconds_;
  double latest_seconds_ = 0;
  std::uint64_t dumps_ = 0;
};

}  // namespace heapvet::analysis
