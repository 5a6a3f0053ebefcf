// Bit scans. Without the instruction, the compiler's own are slow library calls.
#pragma once

#include <array>
#include <bit>
#include <cstdint>

#include "runtime/base/word.hpp"

namespace heapvet {

namespace detail {

/// A de Bruijn sequence: shifted left by 0 to 31, its top five bits are all different.
inline constexpr std::uint32_t de_bruijn = 0x077CB531;

inline constexpr auto de_bruijn_shifts = [] {
  std::array<std::uint8_t, 32> shifts{};
  for (std::uint8_t shift = 0; shift < 32; ++shift) {
    shifts[(de_bruijn << shift) >> 27] = shift;
  }
  return shifts;
}();

inline constexpr auto bit_widths = [] {
  std::array<std::uint8_t, 32> widths{};
  for (std::size_t value = 0; value != widths.size(); ++value) {
    widths[value] = static_cast<std::uint8_t>(std::bit_width(value));
  }
  return widths;
}();

}  // namespace detail

/// `bits` is not zero.
template <bool HasBitScan>
[[gnu::always_inline]] constexpr unsigned lowest_bit(std::uint32_t bits) {
  if constexpr (HasBitScan) {
    return static_cast<unsigned>(__builtin_ctz(bits));
  } else {
    return detail::de_bruijn_shifts[((bits & -bits) * detail::de_bruijn) >> 27];
  }
}

/// How far `value` must be shifted right to fit in `Bits` bits. It does not fit as it is.
template <bool HasBitScan, unsigned Bits>
[[gnu::always_inline]] constexpr unsigned excess_bits(Word value) {
  if constexpr (HasBitScan) {
    return static_cast<unsigned>(std::bit_width(value)) - Bits;
  } else {
    Word rest = value >> Bits;
    if (rest < detail::bit_widths.size()) [[likely]] {
      return detail::bit_widths[rest];
    }
    unsigned excess = 5;
    for (rest >>= 5; rest != 0; rest >>= 1) {
      ++excess;
    }
    return excess;
  }
}

/// `bits` is not zero.
template <bool HasBitScan>
constexpr unsigned highest_bit(std::uint32_t bits) {
  return excess_bits<HasBitScan, 0>(bits) - 1;
}

}  // namespace heapvet
