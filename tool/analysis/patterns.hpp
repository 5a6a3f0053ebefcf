// What the heap writes into memory that the program should leave alone.
#pragma once

#include <cstdint>

namespace heapvet::analysis {

inline constexpr std::uint8_t freed_fill = 0xfe;
inline constexpr std::uint8_t uninitialized_fill = 0xce;
/// The byte just past a block: the first of the tail canary 0xBAAD5678.
inline constexpr std::uint8_t first_tail_canary_byte = 0x78;

inline constexpr std::uint32_t head_canary = 0xabba1234;
inline constexpr std::uint32_t tail_canary = 0xbaad5678;
inline constexpr std::uint32_t freed_word = 0x01010101U * freed_fill;
inline constexpr std::uint32_t uninitialized_word = 0x01010101U * uninitialized_fill;

}  // namespace heapvet::analysis
