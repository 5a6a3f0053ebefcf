#pragma once

#include <cstddef>
#include <cstdint>

#include "runtime/base/word.hpp"

namespace heapvet {

/// Maps addresses evenly to the numbers below `count`, without a division.
[[gnu::always_inline]] constexpr std::size_t spread(Word key, std::size_t count) {
  const std::uint32_t mixed = static_cast<std::uint32_t>(key) * 0x9E3779B1U;
  return static_cast<std::size_t>((std::uint64_t{mixed} * count) >> 32);
}

/// The same for a small table. It looks at the low 20 bits only, so that RISC-V loads the factor
/// in one instruction.
[[gnu::always_inline]] constexpr std::size_t spread_nearby(Word key, std::size_t count) {
  const std::uint32_t mixed = static_cast<std::uint32_t>(key) * 0x9E377000U;
  return static_cast<std::size_t>((std::uint64_t{mixed} * count) >> 32);
}

}  // namespace heapvet
