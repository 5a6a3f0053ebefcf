// What the heap writes into memory that the program should leave alone.
#pragma once

#include <cstdint>

namespace heapvet::analysis {

inline constexpr std::uint8_t freed_fill = 0xfe;
inline constexpr std::uint8_t uninitialized_fill = 0xce;
/// The byte just past a block: the first of the tail canary 0xBAAD5678.
inline constexpr std::uint8_t first_tail_canary_byte = 0x78;

}  // namespace heapvet::analysis
