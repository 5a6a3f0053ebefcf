// Sealed words: small values stored so that damage, or a word from elsewhere, reads as a huge one.
//
// The value is multiplied by an odd number and the address of its block is added. Every bit that
// the value does not need thus serves as a check bit, and reading costs a subtraction and a
// multiply. This guards against accidents, not against an attacker.
#pragma once

#include "runtime/base/word.hpp"

namespace heapvet {

/// Chosen by search so that a change to any one byte moves the value by at least `seal_distance`.
inline constexpr Word unseal_factor =
    static_cast<Word>(word_bytes == 4 ? 0x2F71AAFFULL : 0xFA297DA806F928D7ULL);

/// Values below this cannot be turned into one another by damage to a single byte.
inline constexpr Word seal_distance =
    static_cast<Word>(word_bytes == 4 ? 0xFD0000ULL : 0xD50D0000000000ULL);

/// The inverse of `unseal_factor`, by Newton's method: each round doubles the correct bits.
inline constexpr Word seal_factor = [] {
  Word inverse = unseal_factor;
  while (inverse * unseal_factor != 1) {
    inverse *= 2 - inverse * unseal_factor;
  }
  return inverse;
}();

[[gnu::always_inline]] inline void store_sealed(Address block, std::size_t offset, Word value) {
  store(block, offset, value * seal_factor + block);
}

[[nodiscard, gnu::always_inline]] inline Word load_sealed(Address block, std::size_t offset = 0) {
  return (load(block, offset) - block) * unseal_factor;
}

/// Needs no validation: a damaged word stays damaged.
[[gnu::always_inline]] inline void add_to_sealed(Address at, Word amount) {
  store(at, load(at) + amount * seal_factor);
}

}  // namespace heapvet
