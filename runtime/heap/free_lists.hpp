#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

#include "runtime/base/bits.hpp"
#include "runtime/base/word.hpp"

namespace heapvet {

/// A region's free blocks, in one list per size class, with bitmaps of the lists that have any.
/// Sizes below 32 granules have a class each; above, each doubling is cut into 16.
///
/// The word after a free block's header holds the next block of its list. The one after that holds
/// the address of the word that points to it, so unlinking needs no size. The list heads lie in
/// the region, just below its blocks. Every operation but `bad_head` takes constant time.
template <class Geometry>
class FreeLists {
 public:
  static constexpr std::size_t next_offset = word_bytes;
  static constexpr std::size_t back_offset = 2 * word_bytes;

  [[gnu::always_inline]] static constexpr std::size_t class_of(std::size_t block_bytes) {
    const std::size_t granules = block_bytes / Geometry::granule;
    if (granules < 32) {
      return granules;
    }
    const unsigned shift = excess_bits<Geometry::has_bit_scan, 5>(granules);
    return std::size_t{shift} * 16 + (granules >> shift);
  }

  /// Room for the heads, given the size that no block will exceed.
  static constexpr std::size_t heads_bytes(std::size_t largest_block_bytes) {
    return (class_of(largest_block_bytes) + 1) * word_bytes;
  }

  /// Empties every list. `heads` has the size that `heads_bytes` gave.
  void reset(Range heads) {
    heads_ = heads;
    for (Address head = heads.start; head < heads.end; head += word_bytes) {
      store(head, 0);
    }
    for (volatile std::uint32_t& group : groups_) {
      group = 0;
    }
    summary_ = 0;
  }

  [[nodiscard]] Range heads() const { return heads_; }

  /// The first block of that class, or 0. Not validated.
  [[nodiscard, gnu::always_inline]] Address first_of(std::size_t size_class) const {
    return load(head_of(size_class));
  }

  /// The lowest class above `size_class` that has a block, or 0.
  [[nodiscard, gnu::always_inline]] std::size_t class_above(std::size_t size_class) const {
    std::size_t group = size_class / 32;
    std::uint32_t classes = groups_[group] & (~std::uint32_t{1} << (size_class % 32));
    if (classes == 0) {
      const std::uint32_t groups = summary_ & (~std::uint32_t{1} << group);
      if (groups == 0) {
        return 0;
      }
      group = lowest_bit<Geometry::has_bit_scan>(groups);
      classes = groups_[group];
    }
    return group * 32 + lowest_bit<Geometry::has_bit_scan>(classes);
  }

  /// The highest class that has a block, or 0.
  [[nodiscard]] std::size_t highest_class() const {
    if (summary_ == 0) {
      return 0;
    }
    const std::size_t group = highest_bit<Geometry::has_bit_scan>(summary_);
    return group * 32 + highest_bit<Geometry::has_bit_scan>(groups_[group]);
  }

  [[gnu::always_inline]] void insert(Address block, std::size_t block_bytes) {
    const std::size_t size_class = class_of(block_bytes);
    const Address head = head_of(size_class);
    const Address next = load(head);
    store(block + next_offset, next);
    store(block + back_offset, head);
    store(head, block);
    if (next == 0) {
      groups_[size_class / 32] |= std::uint32_t{1} << (size_class % 32);
      summary_ |= std::uint32_t{1} << (size_class / 32);
    } else if (next > heads_.start && next < limit_ && next % word_bytes == 0) {
      // A damaged head is not written through; it is reported when this block leaves the list.
      store(next + back_offset, block + next_offset);
    }
  }

  /// `bad_link` has found the block's links sound.
  [[gnu::always_inline]] void remove(Address block) {
    const Address next = load(block + next_offset);
    const Address back = load(block + back_offset);
    store(back, next);
    if (next != 0) {
      store(next + back_offset, back);
    } else if (back < heads_.end) {
      const std::size_t size_class = (back - heads_.start) / word_bytes;
      if ((groups_[size_class / 32] &= ~(std::uint32_t{1} << (size_class % 32))) == 0) {
        summary_ &= ~(std::uint32_t{1} << (size_class / 32));
      }
    }
  }

  /// The address of a word that contradicts the block's place in its list, or 0.
  [[nodiscard, gnu::always_inline]] Address bad_link(Address block) const {
    const Address back = load(block + back_offset);
    if (!may_follow(back)) [[unlikely]] {
      return block + back_offset;
    }
    if (load(back) != block) [[unlikely]] {
      return back;
    }
    const Address next = load(block + next_offset);
    if (next == 0) {
      return 0;
    }
    if (!may_follow(next)) [[unlikely]] {
      return block + next_offset;
    }
    return load(next + back_offset) == block + next_offset ? 0 : next + back_offset;
  }

  /// The address of a head that contradicts its bit or its first block, or 0. The time goes with
  /// the number of classes.
  [[nodiscard]] Address bad_head() const {
    for (std::size_t size_class = 0; head_of(size_class) != heads_.end; ++size_class) {
      const Address first = first_of(size_class);
      const bool has_block = (groups_[size_class / 32] >> (size_class % 32) & 1) != 0;
      if (has_block ? !may_follow(first) || load(first + back_offset) != head_of(size_class)
                    : first != 0) {
        return head_of(size_class);
      }
    }
    return 0;
  }

  /// Links are followed only to addresses that leave a block's links below `blocks_end`.
  void set_blocks_end(Address blocks_end) { limit_ = blocks_end - back_offset; }

 private:
  static constexpr std::size_t group_count = class_of(Geometry::max_region_bytes) / 32 + 1;
  static_assert(group_count <= 32);

  [[nodiscard, gnu::always_inline]] Address head_of(std::size_t size_class) const {
    return heads_.start + size_class * word_bytes;
  }

  [[nodiscard, gnu::always_inline]] bool may_follow(Address link) const {
    return link >= heads_.start && link < limit_ && link % word_bytes == 0;
  }

  Range heads_;
  Address limit_ = 0;
  std::uint32_t summary_ = 0;
  std::array<std::uint32_t, group_count> groups_;
};

}  // namespace heapvet
