// Word-wide access to heap memory. Memory without the 8BIT capability faults on anything narrower.
#pragma once

#include <bit>
#include <cstddef>
#include <cstdint>

namespace heapvet {

using Address = std::uintptr_t;
using Word = std::uintptr_t;

inline constexpr std::size_t word_bytes = sizeof(Word);
inline constexpr unsigned word_bits = 8 * word_bytes;

static_assert(std::endian::native == std::endian::little, "Canaries are laid out little-endian");

/// A word that may overlay whatever the program stored there.
using RawWord [[gnu::may_alias]] = Word;

// Volatile, so that the compiler neither narrows an access nor turns a loop into a byte-wise
// memset.
[[gnu::always_inline]] inline Word load(Address at) {
  return *reinterpret_cast<const volatile RawWord*>(at);
}

[[gnu::always_inline]] inline void store(Address at, Word value) {
  *reinterpret_cast<volatile RawWord*>(at) = value;
}

/// The first words of a block.
struct [[gnu::may_alias]] Words {
  // NOLINTNEXTLINE(modernize-avoid-c-arrays): std::array has no volatile members.
  volatile Word at[3];
};

// With these, `offset` stays part of the instruction. GCC would keep a sum in a register.
[[gnu::always_inline]] inline Word load(Address block, std::size_t offset) {
  return reinterpret_cast<const Words*>(block)->at[offset / word_bytes];
}

[[gnu::always_inline]] inline void store(Address block, std::size_t offset, Word value) {
  reinterpret_cast<Words*>(block)->at[offset / word_bytes] = value;
}

inline std::uint8_t load_byte(Address at) {
  const std::size_t skew = at % word_bytes;
  return static_cast<std::uint8_t>(load(at - skew) >> (8 * skew));
}

/// `alignment` is a power of two.
constexpr Address align_down(Address at, std::size_t alignment) {
  return at & ~(alignment - 1);
}

constexpr Address align_up(Address at, std::size_t alignment) {
  return align_down(at + alignment - 1, alignment);
}

/// Tells the compiler, which then drops its callers' tests.
[[gnu::always_inline]] inline Address known_nonzero(Address at) {
  if (at == 0) {
    __builtin_unreachable();
  }
  return at;
}

/// Hides where a value came from. The compiler then neither works with it any earlier, nor loads a
/// constant again in each round of a loop.
[[gnu::always_inline]] inline Word opaque(Word value) {
  asm("" : "+r"(value));
  return value;
}

inline Address address_of(const void* pointer) {
  return reinterpret_cast<Address>(pointer);
}

inline void* pointer_to(Address at) {
  return reinterpret_cast<void*>(at);
}

/// The addresses from `start` up to, but not including, `end`.
struct Range {
  Address start = 0;
  Address end = 0;

  [[nodiscard]] constexpr std::size_t size() const { return end - start; }
  [[nodiscard]] constexpr bool contains(Address at) const { return at >= start && at < end; }
};

}  // namespace heapvet
