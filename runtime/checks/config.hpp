#pragma once

#include <cstddef>

#include "runtime/base/word.hpp"

namespace heapvet {

enum class Level {
  /// Damaged structure, double frees, foreign and interior pointers.
  basic,
  /// Adds an owner and two canaries to each block.
  light,
  /// Adds fills: 0xCE in new blocks, 0xFE in free memory.
  comprehensive,
};

/// The compile-time options of a heap, as suits a chip. Derive from this and hide what differs.
struct DefaultConfig {
  static constexpr Level level = Level::basic;

  /// Whether blocks have an owner word even at the basic level.
  static constexpr bool records_owners = false;

  /// The alignment that every block gets, and the unit of block sizes.
  static constexpr std::size_t granule = word_bytes;
  static constexpr std::size_t max_region_bytes = std::size_t{1} << 28;

  /// Longer canaries catch writes that land further from the block.
  static constexpr std::size_t head_canary_words = 1;
  static constexpr std::size_t tail_canary_words = 1;

  /// The widths of the ids in the owner word. What they leave of it serves as check bits.
  static constexpr unsigned site_bits = 8;
  static constexpr unsigned task_bits = 6;

  /// How many freed blocks can be held back; 0 for no quarantine. Needs the light level.
  static constexpr std::size_t quarantine_entries = 0;

  /// The most that is filled or compared, and the most blocks looked at, with the lock held.
  static constexpr std::size_t step_bytes = 1024;
  static constexpr std::size_t step_blocks = 16;

  /// Whether the CPU counts leading and trailing zeros in an instruction.
  static constexpr bool has_bit_scan = false;

  /// Whether some memory may lack the 8BIT capability. If not, long fills use vector instructions,
  /// and no access spans a block's last bytes and its canary, which two threads may use at once.
  static constexpr bool words_only = true;

  /// Whether to fence off destroyed blocks and carry on, instead of refusing to touch them. That
  /// takes time in proportion to the heap and needs each whole call to be serialized, so it suits
  /// a host. Needs the comprehensive level.
  static constexpr bool salvages = false;
};

}  // namespace heapvet
