#pragma once

#include <cstdint>
#include <optional>
#include <string>

namespace heapvet::model {

/// A limit that the user set, and how the report measures up to it.
struct Budget {
  enum class Subject : std::uint8_t { peak, leaked };
  /// `unknown` when the input cannot show that the limit was kept.
  enum class Outcome : std::uint8_t { met, exceeded, unknown };

  Subject subject = Subject::peak;
  std::uint64_t limit_bytes = 0;
  std::optional<std::uint64_t> used_bytes{};
  Outcome outcome = Outcome::unknown;
  /// The outcome in words.
  std::string message{};
};

}  // namespace heapvet::model
