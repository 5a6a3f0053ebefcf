#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstring>

#include "tests/stress/model/configured.h"
#include "tests/stress/model/dice.hpp"
#include "tests/stress/model/expect.hpp"

namespace heapvet::stress {

/// What the program keeps in a block: noise, so that a copy that has slipped shows too.
class Contents {
 public:
  Address data = 0;
  /// All that the library says may be used.
  std::size_t size = 0;

  void write(Address new_data, std::size_t new_size, Dice& dice) {
    data = new_data;
    size = new_size;
    offset_ = dice.below(period);
    for (std::size_t at = 0; at < size; at += period) {
      std::memcpy(pointer_to(data + at), &noise[offset_], std::min(period, size - at));
    }
  }

  void expect_kept() const { expect_copy(data, size); }

  void expect_copy(Address copy, std::size_t bytes) const {
    for (std::size_t at = 0; at < bytes; at += period) {
      REQUIRE_THAT(
          std::memcmp(pointer_to(copy + at), &noise[offset_], std::min(period, bytes - at)), ==, 0);
    }
  }

  /// Judges a block that has just been handed out in place of this one, which may be empty.
  void expect_successor(Address block, std::size_t bytes, bool is_zeroed) const {
    const std::size_t kept = std::min(size, bytes);
    expect_copy(block, kept);
    if (kept != bytes && (is_zeroed || options.has_fills)) {
      const auto* fresh = static_cast<const unsigned char*>(pointer_to(block + kept));
      REQUIRE_THAT(fresh[0], ==, is_zeroed ? 0 : 0xCE);
      REQUIRE_THAT(std::memcmp(fresh, fresh + 1, bytes - kept - 1), ==, 0);
    }
  }

 private:
  static constexpr std::size_t period = 4093;
  static inline const auto noise = [] {
    std::array<unsigned char, 2 * period> bytes{};
    Dice dice;
    for (unsigned char& byte : bytes) {
      byte = static_cast<unsigned char>(dice.below(256));
    }
    return bytes;
  }();

  std::size_t offset_ = 0;
};

}  // namespace heapvet::stress
