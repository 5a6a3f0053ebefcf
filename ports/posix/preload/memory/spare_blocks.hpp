#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>

#include "runtime/base/word.hpp"

namespace heapvet::preload {

/// Small blocks that have served their time in the quarantine, queued by size. They stay as they
/// were there until a request of that size comes, which spares merging and cutting them, and lets
/// them be fetched into the cache just once. They are handed out in large batches, each in order of
/// address: otherwise every round shuffles them more, and the program itself waits on the cache and
/// the TLB. The queues lie outside the blocks. Constant time on average; the caller locks.
class SpareBlocks {
 public:
  static constexpr std::size_t granule = 16;
  static constexpr std::size_t largest_bytes = 1024;
  /// This many of each size wait, so that there is time to fetch them.
  static constexpr std::uint32_t lookahead = 4;

  /// Blocks lie whole granules above `first_block`.
  void start(Address first_block, std::size_t limit_bytes) {
    base_ = first_block;
    limit_bytes_ = room_bytes_ = limit_bytes;
  }

  /// Returns whether it took the block.
  [[nodiscard]] bool offer(Range block) {
    const std::size_t size_class = block.size() / granule;
    const std::size_t entry = (block.start - base_) / granule;
    offered_bytes_ += block.size();
    if (block.size() > std::min(largest_bytes, room_bytes_) || count(block.size()) == capacity ||
        entry > UINT32_MAX) {
      return false;
    }
    rings_[size_class][queues_[size_class].end++ % capacity] = static_cast<std::uint32_t>(entry);
    room_bytes_ -= block.size();
    return true;
  }

  /// A round ends when twice the limit has been offered.
  [[nodiscard]] bool is_round_over() const { return offered_bytes_ > 2 * limit_bytes_; }

  /// Calls `evict(block_bytes)`, which pops one, for each block that has waited for a whole round.
  /// Otherwise a size that is no longer asked for would stay unverified, and keep its room.
  template <class Evict>
  void end_round(Evict&& evict) {
    offered_bytes_ = 0;
    for (std::size_t size_class = 0; size_class != class_count; ++size_class) {
      Queue& queue = queues_[size_class];
      while (queue.end - queue.oldest > queue.end - queue.round_start) {
        evict(size_class * granule);
      }
      queue.round_start = queue.end;
    }
  }

  /// Whether one of that size should be used now. More than `lookahead` are then queued. From here
  /// on, `block_bytes` is at most `largest_bytes`.
  [[nodiscard]] bool is_ready(std::size_t block_bytes) {
    const Queue& queue = queues_[block_bytes / granule];
    return queue.open_end - queue.oldest > lookahead ||
           (count(block_bytes) > lookahead && open_batch(block_bytes));
  }

  [[nodiscard]] std::uint32_t count(std::size_t block_bytes) const {
    const Queue& queue = queues_[block_bytes / granule];
    return queue.end - queue.oldest;
  }

  /// Index 0 is the oldest.
  [[nodiscard]] Address at(std::size_t block_bytes, std::uint32_t index) const {
    const std::size_t size_class = block_bytes / granule;
    return base_ + granule * rings_[size_class][(queues_[size_class].oldest + index) % capacity];
  }

  /// There is one.
  Address pop(std::size_t block_bytes) {
    const Address start = at(block_bytes, 0);
    Queue& queue = queues_[block_bytes / granule];
    queue.open_end += queue.open_end == queue.oldest ? 1 : 0;
    ++queue.oldest;
    room_bytes_ += block_bytes;
    return start;
  }

 private:
  static constexpr std::uint32_t capacity = 1U << 15;
  static constexpr std::size_t class_count = largest_bytes / granule + 1;

  using Ring = std::array<std::uint32_t, capacity>;

  /// Positions in a ring, which wrap around.
  struct Queue {
    std::uint32_t oldest = 0;
    /// The blocks from here on wait for their batch to be opened.
    std::uint32_t open_end = 0;
    /// What `end` was as this round began.
    std::uint32_t round_start = 0;
    std::uint32_t end = 0;
  };

  bool open_batch(std::size_t block_bytes);

  Address base_ = 0;
  std::size_t limit_bytes_ = 0;
  std::size_t room_bytes_ = 0;
  std::size_t offered_bytes_ = 0;
  std::array<Queue, class_count> queues_{};
  std::array<Ring, class_count> rings_{};
  Ring scratch_{};
};

}  // namespace heapvet::preload
