// Amounts of heap.
#pragma once

#include <algorithm>
#include <cstdint>

namespace heapvet::model {

/// Sizes are as the program asked for them, without the heap's overhead.
struct Usage {
  std::uint64_t bytes = 0;
  std::uint64_t blocks = 0;

  Usage& operator+=(const Usage& other) {
    bytes += other.bytes;
    blocks += other.blocks;
    return *this;
  }
  friend bool operator==(const Usage&, const Usage&) = default;
};

/// The leaked blocks of one site.
struct LeakedBlocks {
  Usage total{};
  /// The part of `total` that other lost blocks point to.
  Usage indirect{};
  std::uint64_t smallest_bytes = 0;
  std::uint64_t largest_bytes = 0;

  LeakedBlocks& operator+=(const LeakedBlocks& other) {
    total += other.total;
    indirect += other.indirect;
    smallest_bytes = std::min(smallest_bytes, other.smallest_bytes);
    largest_bytes = std::max(largest_bytes, other.largest_bytes);
    return *this;
  }
};

}  // namespace heapvet::model
