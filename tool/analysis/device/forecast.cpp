#include "tool/analysis/device/forecast.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "tool/model/quantity.hpp"

namespace heapvet::analysis {

void add_forecast(const DeviceFacts& facts, model::Leaks& leaks) {
  if (leaks.sites.empty() || !leaks.sites.front().bytes_per_hour || !facts.free_bytes) {
    return;
  }
  double sites_rate = 0;
  for (const model::LeakSite& site : leaks.sites) {
    sites_rate += site.bytes_per_hour.value_or(0);
  }
  // Free memory also pays for headers, canaries and suppressed sites, but it is noisier.
  const double rate = std::max(sites_rate, facts.lost_free_bytes_per_hour);
  const double seconds_left = 3600 * static_cast<double>(*facts.free_bytes) / rate;
  leaks.forecast = {*facts.free_bytes, rate, seconds_left};
  leaks.sites.front().explanation.details.push_back(
      fmt::format("The heap had {} free and loses {} in all: it would be exhausted in about {}.",
                  model::rounded_size(*facts.free_bytes), model::rounded_rate(rate),
                  model::rounded_duration(seconds_left)));
}

}  // namespace heapvet::analysis
