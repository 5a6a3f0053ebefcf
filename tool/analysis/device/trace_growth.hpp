// Follows each call site's live bytes through a trace.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <unordered_map>

#include "tool/analysis/growth.hpp"

namespace heapvet::analysis {

class TraceGrowth {
 public:
  /// Sites after these are not followed. Each takes about a kilobyte.
  static constexpr std::size_t most_sites = 8192;

  /// From `seconds` on, the site holds `bytes` more, or fewer. Constant time, amortized.
  void change(std::uint64_t site, double seconds, std::int64_t bytes);

  /// From the first event of the trace up to `end_seconds`. Null for a site that was not followed.
  [[nodiscard]] const GrowthSeries* series_until(std::uint64_t site, double end_seconds);

 private:
  struct Site {
    double sampled_seconds = 0;
    std::int64_t held_bytes = 0;
    GrowthSeries series{};
  };

  void catch_up(Site& site, double seconds) const;

  std::unordered_map<std::uint64_t, Site> sites_;
  std::optional<double> start_seconds_;
};

}  // namespace heapvet::analysis
