// What a load or store instruction touches.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>

namespace heapvet::riscv {

struct Access {
  /// The number of the register that holds the address.
  std::uint32_t base;
  /// In two's complement.
  std::uint32_t offset;
  std::size_t size;
  bool is_write;
};

/// Knows the I, A, F, D and C extensions. A compressed instruction is in the lower half.
constexpr std::optional<Access> decode_access(std::uint32_t instruction) {
  const auto bits = [instruction](unsigned high, unsigned low) {
    return instruction >> low & ((1U << (high - low + 1)) - 1);
  };
  if (bits(1, 0) == 3) {
    const std::uint32_t sign = bits(31, 31) != 0 ? 0xfffff000 : 0;
    const std::size_t size = std::size_t{1} << bits(13, 12);
    switch (bits(6, 2)) {
      case 0b00000:
      case 0b00001:
        return Access{bits(19, 15), sign | bits(31, 20), size, false};
      case 0b01000:
      case 0b01001:
        return Access{bits(19, 15), sign | bits(31, 25) << 5 | bits(11, 7), size, true};
      case 0b01011:
        return Access{bits(19, 15), 0, size, bits(31, 27) != 0b00010};
      default:
        return std::nullopt;
    }
  }
  if (bits(1, 0) == 1 || bits(14, 13) == 0) {
    return std::nullopt;
  }
  const bool is_write = bits(15, 15) != 0;
  const bool is_double = bits(14, 13) == 1;
  const std::size_t size = is_double ? 8 : 4;
  if (bits(1, 0) == 0) {
    const std::uint32_t rest = is_double ? bits(6, 5) << 6 : bits(6, 6) << 2 | bits(5, 5) << 6;
    return Access{8 + bits(9, 7), bits(12, 10) << 3 | rest, size, is_write};
  }
  constexpr std::uint32_t sp = 2;
  if (is_write) {
    return Access{
        sp, is_double ? bits(12, 10) << 3 | bits(9, 7) << 6 : bits(12, 9) << 2 | bits(8, 7) << 6,
        size, true};
  }
  const std::uint32_t rest =
      is_double ? bits(6, 5) << 3 | bits(4, 2) << 6 : bits(6, 4) << 2 | bits(3, 2) << 6;
  return Access{sp, bits(12, 12) << 5 | rest, size, false};
}

}  // namespace heapvet::riscv
