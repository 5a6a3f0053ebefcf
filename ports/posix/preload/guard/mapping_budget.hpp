#pragma once

#include <algorithm>
#include <array>
#include <charconv>
#include <cstddef>
#include <string_view>

#include "ports/posix/preload/system/kernel.hpp"
#include "ports/posix/preload/system/memory_map.hpp"

namespace heapvet::preload::guard {

/// How many blocks may be guarded at once. Each takes two of the kernel's mappings, and an eighth
/// of those are left for what the program has yet to map. The caller locks.
class MappingBudget {
 public:
  [[nodiscard]] bool has_room() {
    if (blocks_ == next_count_at_) {
      count_mappings();
    }
    return blocks_ < most_blocks_;
  }

  void add_block() { ++blocks_; }
  void remove_block() { --blocks_; }

  /// The program has mapped more since the last count.
  void note_refusal() { count_mappings(); }

 private:
  /// Where the kernel allows a million mappings, memory would run out first.
  static constexpr std::size_t most_blocks_ever = std::size_t{1} << 18;

  static std::size_t kernel_limit() {
    std::size_t limit = 65530;
    std::array<char, 32> buffer{};
    const std::string_view text = File{"/proc/sys/vm/max_map_count"}.read(buffer);
    std::from_chars(text.data(), text.data() + text.size(), limit);
    return limit;
  }

  /// Counting takes time in proportion to the count, so it is done as the blocks double.
  void count_mappings() {
    std::size_t mappings = 0;
    for (MemoryMapReader reader; reader.next();) {
      ++mappings;
    }
    const std::size_t others = mappings - std::min(mappings, 2 * blocks_);
    const std::size_t usable = kernel_limit() / 8 * 7;
    most_blocks_ = std::min((usable - std::min(usable, others)) / 2, most_blocks_ever);
    next_count_at_ = std::max<std::size_t>(2 * blocks_, 256);
  }

  std::size_t blocks_ = 0;
  std::size_t most_blocks_ = 0;
  std::size_t next_count_at_ = 0;
};

}  // namespace heapvet::preload::guard
