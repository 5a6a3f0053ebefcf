#pragma once

#include <array>
#include <cstddef>

#include "runtime/base/word.hpp"

namespace heapvet {

/// The freed blocks that are kept out of use, oldest first. The queue lies outside the blocks, as
/// they are the very memory that stale pointers write to. Constant time; the caller locks.
template <std::size_t Entries>
class Quarantine {
 public:
  /// Until this is called the limit is 0, and nothing is admitted.
  void set_limit(std::size_t bytes) { limit_bytes_ = bytes; }

  /// A block above the limit would only push all others out, and then follow them.
  [[nodiscard]] bool admits(std::size_t block_bytes) const {
    return block_bytes <= limit_bytes_ && count_ != Entries + spare_entries;
  }

  void push(Range block) {
    const std::size_t at = oldest_ + count_;
    ring_[at < ring_.size() ? at : at - ring_.size()] = block;
    ++count_;
    bytes_ += block.size();
  }

  /// It is not empty.
  Range pop() {
    const Range block = ring_[oldest_];
    oldest_ = oldest_ + 1 == ring_.size() ? 0 : oldest_ + 1;
    --count_;
    bytes_ -= block.size();
    return block;
  }

  [[nodiscard]] bool is_over_limit() const { return bytes_ > limit_bytes_ || count_ > Entries; }
  [[nodiscard]] std::size_t count() const { return count_; }
  [[nodiscard]] std::size_t bytes() const { return bytes_; }

  /// Index 0 is the oldest.
  [[nodiscard]] const Range& operator[](std::size_t index) const {
    return ring_[(oldest_ + index) % ring_.size()];
  }

 private:
  /// A block goes in before the oldest comes out, and other tasks may free in between.
  static constexpr std::size_t spare_entries = 2;

  std::size_t limit_bytes_ = 0;
  std::size_t bytes_ = 0;
  std::size_t oldest_ = 0;
  std::size_t count_ = 0;
  std::array<Range, Entries + spare_entries> ring_{};
};

template <>
class Quarantine<0> {};

}  // namespace heapvet
