// Numbers in words, spelled the same way in every part of a report.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "tool/model/usage.hpp"

namespace heapvet::model {

/// "1 byte", "2 bytes".
[[nodiscard]] std::string count_of(std::uint64_t count, std::string_view noun);

/// "900 bytes in 25 blocks".
[[nodiscard]] std::string describe(const Usage& usage);

/// "900 bytes", "1.5 MiB".
[[nodiscard]] std::string rounded_size(std::uint64_t bytes);

/// "40 seconds", "2.5 hours", "12 days".
[[nodiscard]] std::string rounded_duration(double seconds);

/// "0.25 bytes per hour", "1.5 MiB per hour".
[[nodiscard]] std::string rounded_rate(double bytes_per_hour);

/// "a 13-byte block", "an 8-byte integer".
[[nodiscard]] std::string sized_noun(std::uint64_t bytes, std::string_view noun);

}  // namespace heapvet::model
