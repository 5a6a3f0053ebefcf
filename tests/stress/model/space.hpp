// One heap as docs/heap.md and docs/compatibility.md describe it: which bytes the program holds.
#pragma once

#include <algorithm>
#include <cstddef>
#include <map>
#include <vector>

#include "multi_heap.h"
#include "tests/stress/model/configured.h"
#include "tests/stress/model/expect.hpp"

namespace heapvet::stress {

inline constexpr std::size_t word = sizeof(void*);
inline constexpr std::size_t smallest_block = 4 * word;

inline std::size_t bytes_before_data() {
  return word * (1U + options.has_owner + options.has_canaries);
}

inline std::size_t overhead() {
  return bytes_before_data() + (options.has_canaries ? word : 0);
}

/// What one request could get of so many bytes of blocks.
inline std::size_t usable(std::size_t bytes) {
  return bytes - std::min(bytes, overhead());
}

inline std::size_t round_up(std::size_t size, std::size_t unit) {
  return (size + unit - 1) / unit * unit;
}

/// A used block or a free stretch, header included.
struct Piece {
  Address start;
  std::size_t bytes;
  bool is_used;

  static Piece from_walk(const void* pointer, std::size_t size, bool is_used) {
    return {address_of(pointer) - word, size + word, is_used};
  }
};

class Space {
 public:
  /// `whole` is the one free block of a new heap.
  explicit Space(Piece whole)
      : least_bytes(whole.bytes), start_(whole.start), bytes_(whole.bytes), unused_(whole.bytes) {
    REQUIRE(!whole.is_used);
  }

  /// The low-water mark of `unused`.
  std::size_t least_bytes;

  [[nodiscard]] bool holds(Address data) const {
    return data - bytes_before_data() - start_ < bytes_;
  }
  [[nodiscard]] std::size_t unused() const { return unused_; }
  [[nodiscard]] std::size_t free_bytes() const { return usable(unused_); }
  [[nodiscard]] bool is_empty() const { return used_.empty(); }

  /// Judges a new block's place, and returns its whole size. The heap may add a rest that is too
  /// small for a block, which shows in the free bytes that it reports. `alignment` is what the
  /// block was cut for.
  std::size_t take(Address data, std::size_t size, std::size_t alignment, std::size_t free_now) {
    REQUIRE(holds(data));
    REQUIRE_THAT(data % word, ==, 0);
    REQUIRE_THAT(size, <=, free_bytes());
    const Address start = data - bytes_before_data();
    const std::size_t least = block_for(size, alignment);
    const bool takes_all = free_now == 0 && unused_ < least + smallest_block;
    const std::size_t bytes = takes_all ? unused_ : free_bytes() - free_now;
    REQUIRE_THAT(bytes, >=, least);
    REQUIRE_THAT(bytes, <, least + smallest_block);

    const auto after = used_.lower_bound(start);
    REQUIRE_THAT(start + bytes, <=, after != used_.end() ? after->first : start_ + bytes_);
    if (after != used_.begin()) {
      REQUIRE_THAT(std::prev(after)->first + std::prev(after)->second, <=, start);
    }
    used_.emplace_hint(after, start, bytes);
    unused_ -= bytes;
    least_bytes = std::min(least_bytes, unused_);
    return bytes;
  }

  void give_back(Address data) {
    const auto block = used_.find(data - bytes_before_data());
    unused_ += block->second;
    used_.erase(block);
  }

  /// Whether there is a gap a whole size class above the request, so that it may not fail.
  [[nodiscard]] bool must_serve(std::size_t size, std::size_t alignment) const {
    if (size > unused_ || alignment > unused_) {
      return false;
    }
    const std::size_t needed =
        block_for(size, alignment) + (alignment > word ? alignment - word + smallest_block : 0);
    const std::size_t sure = needed < 32 * word ? needed : needed + needed / 16;
    return sure <= unused_ && sure <= largest_gap();
  }

  [[nodiscard]] std::size_t largest_gap() const {
    std::size_t largest = 0;
    visit_pieces(
        [&](Piece piece) { largest = std::max(largest, piece.is_used ? 0 : piece.bytes); });
    return largest;
  }

  void expect_pieces(const std::vector<Piece>& walked) const {
    std::size_t count = 0;
    visit_pieces([&](Piece piece) {
      REQUIRE_THAT(count, <, walked.size());
      REQUIRE_THAT(walked[count].start, ==, piece.start);
      REQUIRE_THAT(walked[count].bytes, ==, piece.bytes);
      REQUIRE_THAT(walked[count].is_used, ==, piece.is_used);
      REQUIRE_THAT(piece.bytes, >=, smallest_block);
      ++count;
    });
    REQUIRE_THAT(walked.size(), ==, count);
  }

  /// Adds all but the minimum. `largest_free_block` becomes an upper bound.
  void add_to(multi_heap_info_t& sum) const {
    sum.total_free_bytes += free_bytes();
    visit_pieces([&](Piece piece) {
      ++sum.total_blocks;
      if (piece.is_used) {
        ++sum.allocated_blocks;
        sum.total_allocated_bytes += piece.bytes - overhead();
      } else {
        ++sum.free_blocks;
        sum.largest_free_block = std::max(sum.largest_free_block, usable(piece.bytes));
      }
    });
  }

 private:
  static std::size_t block_for(std::size_t size, std::size_t alignment) {
    const std::size_t unit = alignment > word && alignment <= 16 ? alignment : word;
    return std::max(round_up(size + overhead(), unit), smallest_block);
  }

  template <class Visit>
  void visit_pieces(Visit&& visit) const {
    Address at = start_;
    for (const auto& [start, bytes] : used_) {
      if (start != at) {
        visit(Piece{at, start - at, false});
      }
      visit(Piece{start, bytes, true});
      at = start + bytes;
    }
    if (at != start_ + bytes_) {
      visit(Piece{at, start_ + bytes_ - at, false});
    }
  }

  Address start_;
  std::size_t bytes_;
  std::size_t unused_;
  /// The size of each block, by the address of its header.
  std::map<Address, std::size_t> used_;
};

/// The largest block may be understated by a size class, and by room for malloc's alignment.
inline void expect_largest(std::size_t reported, std::size_t bound) {
  REQUIRE_THAT(reported, <=, bound);
  REQUIRE_THAT(reported + (bound + overhead()) / 16 + 32 + smallest_block, >=, bound);
}

inline void expect_info(const multi_heap_info_t& info, const multi_heap_info_t& model) {
  REQUIRE_THAT(info.total_free_bytes, ==, model.total_free_bytes);
  REQUIRE_THAT(info.total_allocated_bytes, ==, model.total_allocated_bytes);
  REQUIRE_THAT(info.minimum_free_bytes, ==, model.minimum_free_bytes);
  REQUIRE_THAT(info.allocated_blocks, ==, model.allocated_blocks);
  REQUIRE_THAT(info.free_blocks, ==, model.free_blocks);
  REQUIRE_THAT(info.total_blocks, ==, model.total_blocks);
  expect_largest(info.largest_free_block, model.largest_free_block);
}

}  // namespace heapvet::stress
