#include "tool/model/quantity.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

namespace heapvet::model {

std::string count_of(std::uint64_t count, std::string_view noun) {
  return fmt::format("{} {}{}", count, noun, count == 1 ? "" : "s");
}

std::string describe(const Usage& usage) {
  return fmt::format("{} in {}", count_of(usage.bytes, "byte"), count_of(usage.blocks, "block"));
}

std::string rounded_size(std::uint64_t bytes) {
  constexpr std::uint64_t largest_exact_bytes = 9999;
  if (bytes <= largest_exact_bytes) {
    return count_of(bytes, "byte");
  }
  static constexpr std::array units{"KiB", "MiB", "GiB", "TiB"};
  double amount = static_cast<double>(bytes) / 1024;
  std::size_t unit = 0;
  for (; amount >= 1024 && unit + 1 < units.size(); ++unit) {
    amount /= 1024;
  }
  return fmt::format("{:.1f} {}", amount, units.at(unit));
}

std::string rounded_duration(double seconds) {
  static constexpr auto units = std::to_array<std::pair<double, std::string_view>>(
      {{1, "second"}, {60, "minute"}, {3600, "hour"}, {86400, "day"}, {365 * 86400, "year"}});
  auto unit = units.front();
  for (const auto& larger : units) {
    unit = seconds >= 2 * larger.first ? larger : unit;
  }
  const double amount = seconds / unit.first;
  const std::string number =
      amount < 10 ? fmt::format("{:.2g}", amount) : fmt::format("{:.0f}", amount);
  return fmt::format("{} {}{}", number, unit.second, number == "1" ? "" : "s");
}

std::string rounded_rate(double bytes_per_hour) {
  constexpr double most_bytes = 1e18;
  if (bytes_per_hour < 10) {
    const std::string number = fmt::format("{:.2g}", bytes_per_hour);
    return fmt::format("{} byte{} per hour", number, number == "1" ? "" : "s");
  }
  const double bytes = std::round(std::min(bytes_per_hour, most_bytes));
  return rounded_size(static_cast<std::uint64_t>(bytes)) + " per hour";
}

std::string sized_noun(std::uint64_t bytes, std::string_view noun) {
  std::uint64_t spoken_first = bytes;
  while (spoken_first >= 1000) {
    spoken_first /= 1000;
  }
  const bool starts_with_vowel =
      std::to_string(spoken_first).front() == '8' || spoken_first == 11 || spoken_first == 18;
  return fmt::format("{} {}-byte {}", starts_with_vowel ? "an" : "a", bytes, noun);
}

}  // namespace heapvet::model
