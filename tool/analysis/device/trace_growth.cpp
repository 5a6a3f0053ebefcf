#include "tool/analysis/device/trace_growth.hpp"

namespace heapvet::analysis {

void TraceGrowth::change(std::uint64_t site, double seconds, std::int64_t bytes) {
  start_seconds_ = start_seconds_.value_or(seconds);
  auto found = sites_.find(site);
  if (found == sites_.end()) {
    if (sites_.size() == most_sites) {
      return;
    }
    found = sites_.emplace(site, Site{*start_seconds_}).first;
  }
  Site& changed = found->second;
  catch_up(changed, seconds);
  changed.held_bytes += bytes;
}

const GrowthSeries* TraceGrowth::series_until(std::uint64_t site, double end_seconds) {
  const auto found = sites_.find(site);
  if (found == sites_.end()) {
    return nullptr;
  }
  catch_up(found->second, end_seconds);
  return &found->second.series;
}

/// Samples come at even steps and not with events, or a site that has gone quiet would seem to
/// rise up to the end. The steps lengthen with the trace.
void TraceGrowth::catch_up(Site& site, double seconds) const {
  constexpr std::size_t steps = 2 * GrowthSeries::capacity;
  const double step = (seconds - start_seconds_.value_or(seconds)) / steps;
  for (std::size_t taken = 0; taken < steps && step > 0 && site.sampled_seconds + step <= seconds;
       ++taken) {
    site.sampled_seconds += step;
    site.series.add(site.sampled_seconds, static_cast<std::uint64_t>(site.held_bytes));
  }
}

}  // namespace heapvet::analysis
