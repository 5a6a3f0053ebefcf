#include "tool/model/quantity.hpp"

#include <fmt/core.h>

#include <array>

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
