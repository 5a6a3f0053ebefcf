// What --chip, --heap-size and --psram come to.
#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "protocol/journal.hpp"

namespace heapvet::cli {

struct LimitChoices {
  std::optional<std::string> chip{};
  std::optional<std::uint64_t> heap_bytes{};
  std::optional<std::uint64_t> psram_bytes{};
};

/// Smaller memory would have no room beside the heap's own records.
inline constexpr std::uint64_t min_region_bytes = 4096;

/// As "esp32, esp32s3".
[[nodiscard]] std::string chip_names();

/// Sets the regions. The sizes are within a region's bounds. Throws Error if the choices do not fit
/// together.
void set_limit(const LimitChoices& choices, journal::Settings& settings);

}  // namespace heapvet::cli
