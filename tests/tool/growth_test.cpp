#include "tool/analysis/growth.hpp"

#include <gtest/gtest.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>

namespace heapvet::analysis {
namespace {

/// The standard distributions differ from one library to the next.
struct Chance {
  std::uint64_t seed = 0;
  /// For shapes that depend on their past.
  double held = 0;

  double next() {
    seed = seed * 6364136223846793005U + 1442695040888963407U;
    return static_cast<double>(seed >> 11U) * 0x1p-53;
  }
  double noise(double deviation) { return 2 * deviation * (next() + next() + next() - 1.5); }
};

struct Moment {
  /// From 0 to 1, and its step.
  double t;
  double step;
  /// From 0 to 1, and the same all through a series.
  double knob;
};

struct GrowthShape {
  const char* name;
  /// What it leaks from the start to the end.
  double leaked_bytes;
  int fewest_samples;
  /// How many of a hundred series may be judged wrongly.
  int most_wrong;
  double (*bytes)(Moment, Chance&);
};

double tooth(double turns) {
  return turns - std::floor(turns);
}

double filled(double t, double time_constant) {
  return 1 - std::exp(-t / time_constant);
}

constexpr auto growth_shapes = std::to_array<GrowthShape>({
    {"line", 5000, 4, 0, [](Moment m, Chance&) { return 5000 * m.t; }},
    {"noisy line", 5000, 24, 5, [](Moment m, Chance& c) { return 5000 * m.t + c.noise(250); }},
    {"leak under loud noise", 5000, 1000, 35,
     [](Moment m, Chance& c) { return 5000 * m.t + 20000 * c.next(); }},
    {"stairs", 5000, 24, 2, [](Moment m, Chance&) { return 500 * std::floor(10 * m.t + m.knob); }},
    {"leak at random times", 5000, 1000, 5,
     [](Moment m, Chance& c) { return c.held += c.next() < 200 * m.step ? 25 : 0; }},
    {"leak under a sawtooth", 5000, 1000, 5,
     [](Moment m, Chance&) { return 5000 * m.t + 10000 * tooth((10 + 30 * m.knob) * m.t); }},
    {"leak under spikes", 5000, 60, 5,
     [](Moment m, Chance& c) { return 5000 * m.t + (c.next() < 0.1 ? 50000 : 0); }},
    {"leak after warming up", 5000, 12, 0,
     [](Moment m, Chance&) { return 5000 * m.t + 50000 * filled(m.t, 0.03); }},
    {"leak that starts late", 5000, 24, 4,
     [](Moment m, Chance&) { return 5000 * std::max(m.t, 0.5 * m.knob); }},
    {"constant", 0, 4, 0, [](Moment, Chance&) { return 0.0; }},
    {"falling", 0, 4, 0, [](Moment m, Chance&) { return -5000 * m.t; }},
    {"noise", 0, 4, 2, [](Moment, Chance& c) { return c.noise(1000); }},
    {"step", 0, 4, 0, [](Moment m, Chance&) { return m.t > m.knob ? 5000.0 : 0; }},
    {"noisy step", 0, 12, 1,
     [](Moment m, Chance& c) { return (m.t > m.knob ? 5000 : 0) + c.noise(200); }},
    {"cache with a limit", 0, 6, 0,
     [](Moment m, Chance&) { return 5000 * std::min(m.t, 0.1 + 0.7 * m.knob); }},
    {"slow cache", 0, 4, 0,
     [](Moment m, Chance&) { return 5000 * filled(m.t, 0.05 + 0.75 * m.knob); }},
    {"noisy slow cache", 0, 12, 3,
     [](Moment m, Chance& c) { return 5000 * filled(m.t, 0.05 + 0.3 * m.knob) + c.noise(50); }},
    {"sawtooth", 0, 60, 3, [](Moment m, Chance&) { return 5000 * tooth((2 + 10 * m.knob) * m.t); }},
    {"queue", 0, 12, 3,
     [](Moment, Chance& c) { return c.held = std::max(0.0, c.held + c.noise(300) - 60); }},
    {"slow queue", 0, 24, 3,
     [](Moment m,
        Chance& c) { return c.held += c.noise(3000 * std::sqrt(m.step)) - 10 * m.step * c.held; }},
});

bool is_judged_rightly(const GrowthShape& shape, int samples, Chance& chance) {
  constexpr double hours = 10;
  const double knob = chance.next();
  const double step = 1.0 / (samples - 1);
  chance.held = 0;
  GrowthSeries series;
  for (int index = 0; index < samples; ++index) {
    const double t = index * step;
    series.add(500 + t * hours * 3600,
               static_cast<std::uint64_t>(20000 + shape.bytes({t, step, knob}, chance)));
  }
  EXPECT_LE(series.samples().size(), GrowthSeries::capacity);
  const Growth growth = series.judge();
  return std::abs(growth.bytes_per_hour() * hours - shape.leaked_bytes) <= shape.leaked_bytes / 4;
}

TEST(GrowthSeries, TellsLeaksAndTheirRatesFromOtherShapes) {
  for (const GrowthShape& shape : growth_shapes) {
    for (const int samples : {4, 6, 12, 24, 60, 100, 1000}) {
      Chance chance{static_cast<std::uint64_t>(samples)};
      int wrong = 0;
      for (int round = 0; round < 100 && samples >= shape.fewest_samples; ++round) {
        wrong += is_judged_rightly(shape, samples, chance) ? 0 : 1;
      }
      EXPECT_LE(wrong, shape.most_wrong) << shape.name << ", " << samples << " samples";
    }
  }
}

TEST(GrowthSeries, NeedsFourMomentsAndCallsAConstantLevel) {
  GrowthSeries series;
  for (const double seconds : {1.0, 2.0, 2.0, 1.5, std::numeric_limits<double>::quiet_NaN(), 3.0}) {
    EXPECT_EQ(series.judge().kind, Growth::Kind::unknown);
    series.add(seconds, 100);
  }
  EXPECT_EQ(series.judge().kind, Growth::Kind::unknown);
  series.add(4, 100);
  EXPECT_EQ(series.judge().kind, Growth::Kind::level);
  EXPECT_EQ(series.span_seconds(), 3);
}

}  // namespace
}  // namespace heapvet::analysis
