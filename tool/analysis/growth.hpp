// Tells a slow leak from memory that is merely in use, by how its amount changes with time.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <span>
#include <vector>

namespace heapvet::analysis {

struct GrowthSample {
  double seconds = 0;
  double bytes = 0;
};

struct Growth {
  enum class Kind : std::uint8_t {
    /// Too few samples, or a rise that may be chance.
    unknown,
    /// Constant, falling, fluctuating, or no longer rising.
    level,
    /// Still rising, but ever more slowly, as a cache does.
    slowing,
    steady,
  };

  Kind kind = Kind::unknown;
  /// Above 0 when steady, and otherwise 0.
  double bytes_per_second = 0;

  [[nodiscard]] bool is_steady() const { return kind == Kind::steady; }
  [[nodiscard]] double bytes_per_hour() const { return bytes_per_second * 3600; }
};

namespace growth_detail {

using Samples = std::span<const GrowthSample>;

struct Line {
  double intercept = 0;
  double slope = 0;
  /// The sum of the squared distances from the line, and from the mean.
  double error = 0;
  double spread = 0;
};

/// Least squares, against the time held within `from` and `to`: the line is flat outside them.
inline Line fit(Samples samples, double from, double to) {
  const auto count = static_cast<double>(samples.size());
  GrowthSample mean;
  for (const auto& [seconds, bytes] : samples) {
    mean.seconds += std::clamp(seconds, from, to) / count;
    mean.bytes += (bytes - samples.front().bytes) / count;
  }
  mean.bytes += samples.front().bytes;
  double xx = 0;
  double xy = 0;
  double yy = 0;
  for (const auto& [seconds, bytes] : samples) {
    const double x = std::clamp(seconds, from, to) - mean.seconds;
    const double y = bytes - mean.bytes;
    xx += x * x;
    xy += x * y;
    yy += y * y;
  }
  const double slope = xx > 0 ? xy / xx : 0;
  return {mean.bytes - slope * mean.seconds, slope, std::max(yy - slope * xy, yy * 1e-9), yy};
}

inline Line fit(Samples samples) {
  return fit(samples, samples.front().seconds, samples.back().seconds);
}

inline bool never_pauses(Samples samples) {
  return std::ranges::adjacent_find(samples, std::ranges::greater_equal{}, &GrowthSample::bytes) ==
         samples.end();
}

/// Whether the line's rise is more than chance. Samples that stray to the same side as their
/// neighbours, as a slow queue's do, count for less.
inline bool rises_surely(Samples samples, const Line& line) {
  // So many rises in a row are no chance, however badly a line fits them.
  constexpr std::size_t sure_run = 12;
  if (samples.size() >= sure_run && never_pauses(samples)) {
    return true;
  }
  double product = 0;
  double previous = 0;
  for (const auto& [seconds, bytes] : samples) {
    const double stray = bytes - line.intercept - line.slope * seconds;
    product += stray * previous;
    previous = stray;
  }
  const auto freedom = static_cast<double>(samples.size() - 2);
  const double likeness = std::clamp(product / line.error, 0.0, 1.0);
  const double worth = std::max(freedom * (1 - likeness) / (1 + likeness), 1.0);
  const double needed = 5 + 12 / freedom;
  return (line.spread - line.error) * worth > needed * needed * line.error;
}

/// Whether one step, or a rise that has stopped, describes the samples better than the line.
inline bool has_stopped(Samples samples, const Line& line) {
  for (std::size_t last = 1; last + 1 < samples.size(); ++last) {
    const double end = samples[last].seconds;
    if (fit(samples, samples[last - 1].seconds, end).error < line.error ||
        (8 * (samples.size() - last) > samples.size() &&
         fit(samples, samples.front().seconds, end).error < line.error / 2)) {
      return true;
    }
  }
  return false;
}

/// The lowest sample of each of `count` equal runs: what was never given back.
inline std::vector<GrowthSample> floors(Samples samples, std::size_t count) {
  std::vector<GrowthSample> lowest;
  for (std::size_t run = 0; run < count; ++run) {
    const std::size_t first = run * samples.size() / count;
    const std::size_t end = (run + 1) * samples.size() / count;
    lowest.push_back(
        *std::ranges::min_element(samples.subspan(first, end - first), {}, &GrowthSample::bytes));
  }
  return lowest;
}

/// The median change from one sample to the next.
inline double usual_step(Samples samples) {
  std::vector<double> steps;
  for (std::size_t index = 1; index < samples.size(); ++index) {
    steps.push_back(std::abs(samples[index].bytes - samples[index - 1].bytes));
  }
  std::ranges::sort(steps);
  return steps[steps.size() / 2];
}

/// The lower median of the slopes between neighbours, which one step does not move.
inline double usual_slope(Samples samples) {
  std::vector<double> slopes;
  for (std::size_t index = 1; index < samples.size(); ++index) {
    slopes.push_back((samples[index].bytes - samples[index - 1].bytes) /
                     (samples[index].seconds - samples[index - 1].seconds));
  }
  std::ranges::sort(slopes);
  return slopes[(slopes.size() - 1) / 2];
}

/// For samples that a step or a plateau describes best. If each is higher than the one before,
/// they have not stopped all the same: a cache is still filling, or the step hides a leak.
inline Growth judge_bend(Samples samples) {
  if (!never_pauses(samples)) {
    return {Growth::Kind::level};
  }
  const double early = usual_slope(samples.first(samples.size() / 2 + 1));
  const double late = usual_slope(samples.last(samples.size() / 2 + 1));
  return late < 0.7 * early ? Growth{Growth::Kind::slowing} : Growth{Growth::Kind::steady, late};
}

/// For samples that rise.
inline Growth judge_rise(Samples samples, const Line& line) {
  if (has_stopped(samples, line)) {
    return judge_bend(samples);
  }
  std::size_t highs = 0;
  double highest = samples.front().bytes;
  for (const GrowthSample& sample : samples) {
    highs += sample.bytes > highest ? 1 : 0;
    highest = std::max(highest, sample.bytes);
  }
  const Line early = fit(samples.first(samples.size() / 2 + 1));
  const Line late = fit(samples.last(samples.size() / 2 + 1));
  // A leak's pace varies too, so a slight bend counts only if it is smooth.
  const bool is_smooth = 4 * (early.error + late.error) < line.error;
  if (late.slope < (is_smooth ? 0.7 : 0.5) * early.slope) {
    return {Growth::Kind::slowing};
  }
  if (highs < 3) {
    return {};
  }
  return {Growth::Kind::steady, is_smooth && late.slope > line.slope ? late.slope : line.slope};
}

}  // namespace growth_detail

/// The bytes that something held over time, in at most `capacity` samples. Where samples must be
/// merged the lowest is kept, as a leak raises the floor under whatever else comes and goes.
class GrowthSeries {
 public:
  static constexpr std::size_t capacity = 64;
  /// With fewer samples, the judgement is `unknown`.
  static constexpr std::size_t fewest_samples = 4;

  /// Constant time, amortized. A sample that is no later than the one before is ignored.
  void add(double seconds, std::uint64_t bytes) {
    if (!std::isfinite(seconds) || (!samples_.empty() && seconds <= last_.seconds)) {
      return;
    }
    ++added_;
    last_ = {seconds, static_cast<double>(bytes)};
    if (samples_.empty()) {
      first_ = last_;
    } else if (samples_.size() == capacity && !shares_slot(samples_.back(), last_)) {
      coarsen();
    }
    if (!samples_.empty() && shares_slot(samples_.back(), last_)) {
      samples_.back() = lower(samples_.back(), last_);
    } else {
      samples_.push_back(last_);
    }
  }

  [[nodiscard]] std::span<const GrowthSample> samples() const { return samples_; }
  /// As they were added; zeros if there are none.
  [[nodiscard]] GrowthSample first() const { return first_; }
  [[nodiscard]] GrowthSample last() const { return last_; }
  [[nodiscard]] double span_seconds() const { return last_.seconds - first_.seconds; }

  /// Takes time quadratic in the samples kept. A cache that is still filling at an even pace
  /// cannot be told from a leak, and is `steady`.
  [[nodiscard]] Growth judge() const {
    namespace detail = growth_detail;
    if (samples_.size() < fewest_samples) {
      return {};
    }
    const detail::Samples recent = recent_samples();
    // A floor wanders by about a step as the samples drift along the teeth of a sawtooth. Samples
    // merged from many are floors already, and their steps are whole teeth.
    const double least_rise = added_ > 4 * capacity ? 0 : 1.5 * detail::usual_step(recent);
    Growth::Kind unsure = Growth::Kind::level;
    // Coarser floors see through longer teeth of a sawtooth.
    for (const std::size_t count : {recent.size(), std::size_t{12}, std::size_t{6}}) {
      if (count != recent.size() && 2 * count > recent.size()) {
        continue;
      }
      const std::vector<GrowthSample> floor = detail::floors(recent, count);
      const detail::Line line = detail::fit(floor);
      if (line.slope * (recent.back().seconds - recent.front().seconds) <= least_rise) {
        continue;
      }
      if (detail::rises_surely(floor, line)) {
        return detail::judge_rise(floor, line);
      }
      if (unsure == Growth::Kind::level && 2 * line.error < line.spread) {
        const Growth growth = detail::judge_rise(floor, line);
        unsure = growth.is_steady() ? Growth::Kind::unknown : growth.kind;
      }
    }
    return {unsure};
  }

  /// The mean change, steady or not. 0 with fewer than two samples.
  [[nodiscard]] double mean_bytes_per_second() const {
    return samples_.empty() ? 0 : growth_detail::fit(recent_samples()).slope;
  }

 private:
  /// The first quarter is left to warming up.
  [[nodiscard]] growth_detail::Samples recent_samples() const {
    return samples().subspan((samples_.size() - 1) / 4);
  }

  static GrowthSample lower(GrowthSample earlier, GrowthSample later) {
    return later.bytes < earlier.bytes ? later : earlier;
  }

  [[nodiscard]] bool shares_slot(GrowthSample one, GrowthSample other) const {
    const auto slot = [this](GrowthSample sample) {
      return std::floor((sample.seconds - first_.seconds) / slot_seconds_);
    };
    return slot_seconds_ > 0 && slot(one) == slot(other);
  }

  /// Leaves at most half of the capacity in use, and one sample more.
  void coarsen() {
    slot_seconds_ = std::max(2 * slot_seconds_, 2 * span_seconds() / capacity);
    std::size_t kept = 0;
    for (std::size_t index = 1; index < samples_.size(); ++index) {
      if (shares_slot(samples_[kept], samples_[index])) {
        samples_[kept] = lower(samples_[kept], samples_[index]);
      } else {
        samples_[++kept] = samples_[index];
      }
    }
    samples_.resize(kept + 1);
  }

  std::vector<GrowthSample> samples_;
  GrowthSample first_;
  GrowthSample last_;
  std::uint64_t added_ = 0;
  /// Each kept sample is the lowest of a slot of this length. 0 while all are kept.
  double slot_seconds_ = 0;
};

}  // namespace heapvet::analysis
