#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

#include "runtime/base/bits.hpp"
#include "runtime/base/word.hpp"

namespace heapvet {

/// Stands for the list of one size class: the distance of its head from the first, in bytes.
enum class ListId : std::size_t { none = 0 };

/// A region's free blocks, in one list per size class, with a bitmap of the lists that have any.
/// Sizes below 32 granules have a class each; above, each doubling is cut into 16.
///
/// The two words after a free block's header hold the next block of its list and the one before.
/// Before the first comes the list's stub: a make-believe block whose `next` is the list's head, so
/// unlinking needs no size. The heads lie in the region, just below its blocks. Every operation but
/// `bad_head` takes constant time.
template <class Geometry>
class FreeLists {
 public:
  static constexpr std::size_t next_offset = word_bytes;
  static constexpr std::size_t back_offset = 2 * word_bytes;
  static constexpr std::size_t exact_bytes = 32 * Geometry::granule;

  /// `block_bytes` is a multiple of the granule.
  [[gnu::always_inline]] static constexpr ListId list_for(std::size_t block_bytes) {
    if (block_bytes < exact_bytes) [[likely]] {
      return ListId{block_bytes / (Geometry::granule / word_bytes)};
    }
    const std::size_t granules = block_bytes / Geometry::granule;
    const unsigned shift = excess_bits<Geometry::has_bit_scan, 5>(granules);
    return list_at(std::size_t{shift} * 16 + (granules >> shift));
  }

  /// Room for the heads, given the size that no block will exceed.
  static constexpr std::size_t heads_bytes(std::size_t largest_block_bytes) {
    return static_cast<std::size_t>(list_for(align_up(largest_block_bytes, Geometry::granule))) +
           word_bytes;
  }

  /// Empties every list. `heads` has the size that `heads_bytes` gave.
  void reset(Range heads) {
    stubs_ = {heads.start - next_offset, heads.end - next_offset};
    for (Address head = heads.start; head < heads.end; head += word_bytes) {
      store(head, 0);
    }
    for (volatile std::uint32_t& group : groups_) {
      group = 0;
    }
  }

  [[nodiscard]] Range heads() const {
    return {stubs_.start + next_offset, stubs_.end + next_offset};
  }

  /// The first block of that list, or 0. Not validated.
  [[nodiscard, gnu::always_inline]] Address first_of(ListId list) const {
    return load(stub_of(list), next_offset);
  }

  /// Whether the bitmap says that the list has a block.
  [[nodiscard, gnu::always_inline]] bool is_marked(ListId list) const {
    return (groups_[index_of(list) / 32] & bit_of(list)) != 0;
  }

  /// The lowest list above `list` that has a block.
  [[nodiscard, gnu::always_inline]] ListId list_above(ListId list) const {
    std::size_t first = align_down(index_of(list), 32);
    std::uint32_t bits = groups_[first / 32] & (~std::uint32_t{1} << (index_of(list) % 32));
    while (bits == 0) {
      if ((first += 32) == 32 * group_count) [[unlikely]] {
        return ListId::none;
      }
      bits = groups_[first / 32];
    }
    return list_at(first + lowest_bit<Geometry::has_bit_scan>(bits));
  }

  /// The highest list that has a block.
  [[nodiscard]] ListId highest_list() const {
    for (std::size_t group = group_count; group-- != 0;) {
      if (groups_[group] != 0) {
        return list_at(group * 32 + highest_bit<Geometry::has_bit_scan>(groups_[group]));
      }
    }
    return ListId::none;
  }

  [[gnu::always_inline]] void insert(Address block, std::size_t block_bytes) {
    const ListId list = list_for(block_bytes);
    const Address stub = stub_of(list);
    const Address next = load(stub, next_offset);
    // A damaged head may point into a live block. It is not written through, and is reported when
    // this block leaves the list.
    if (next == 0) {
      groups_[index_of(list) / 32] |= bit_of(list);
    } else if (may_follow(next) && load(next, back_offset) == stub) [[likely]] {
      store(next, back_offset, block);
    }
    store(block, next_offset, next);
    store(block, back_offset, stub);
    store(stub, next_offset, block);
  }

  /// `bad_link` has found the block's links sound.
  [[gnu::always_inline]] void remove(Address block) {
    const Address next = load(block, next_offset);
    const Address back = load(block, back_offset);
    store(back, next_offset, next);
    if (next != 0) {
      store(next, back_offset, back);
    } else if (back < stubs_.end) {
      mark_empty(ListId{back - stubs_.start});
    }
  }

  /// Takes `block`, the first of `list`, out of it. If its links are not sound it changes nothing,
  /// and returns false.
  [[nodiscard, gnu::always_inline]] bool remove_first(ListId list, Address block) {
    const Address stub = stub_of(list);
    if (load(block, back_offset) != stub) [[unlikely]] {
      return false;
    }
    const Address next = load(block, next_offset);
    if (next == 0) {
      mark_empty(list);
    } else if (may_follow(next) && load(next, back_offset) == block) [[likely]] {
      store(next, back_offset, stub);
    } else {
      return false;
    }
    store(stub, next_offset, next);
    return true;
  }

  /// The address of a word that contradicts the block's place in its list, or 0.
  [[nodiscard, gnu::always_inline]] Address bad_link(Address block) const {
    const Address back = load(block, back_offset);
    if (!may_follow(back)) [[unlikely]] {
      return known_nonzero(block + back_offset);
    }
    if (load(back, next_offset) != block) [[unlikely]] {
      return known_nonzero(back + next_offset);
    }
    const Address next = load(block, next_offset);
    if (next == 0) {
      return 0;
    }
    if (!may_follow(next)) [[unlikely]] {
      return known_nonzero(block + next_offset);
    }
    return load(next, back_offset) == block ? 0 : known_nonzero(next + back_offset);
  }

  /// The address of a head that contradicts its bit or its first block, or 0. The time goes with
  /// the number of classes.
  [[nodiscard]] Address bad_head() const {
    Address stub = stubs_.start;
    for (const std::uint32_t group : groups_) {
      for (std::uint32_t bit = 1; bit != 0 && stub != stubs_.end; bit <<= 1, stub += word_bytes) {
        const Address first = load(stub, next_offset);
        if ((group & bit) != 0 ? !may_follow(first) || load(first, back_offset) != stub
                               : first != 0) {
          return stub + next_offset;
        }
      }
    }
    return 0;
  }

  /// Links are followed only to addresses that leave a block's links below `blocks_end`.
  void set_blocks_end(Address blocks_end) { limit_ = blocks_end - back_offset; }

 private:
  [[gnu::always_inline]] static constexpr std::size_t index_of(ListId list) {
    return static_cast<std::size_t>(list) / word_bytes;
  }
  [[gnu::always_inline]] static constexpr ListId list_at(std::size_t index) {
    return ListId{index * word_bytes};
  }
  [[gnu::always_inline]] static constexpr std::uint32_t bit_of(ListId list) {
    return std::uint32_t{1} << (index_of(list) % 32);
  }

  static constexpr std::size_t group_count =
      index_of(list_for(Geometry::max_region_bytes)) / 32 + 1;

  [[nodiscard, gnu::always_inline]] Address stub_of(ListId list) const {
    return stubs_.start + static_cast<std::size_t>(list);
  }

  [[gnu::always_inline]] void mark_empty(ListId list) {
    groups_[index_of(list) / 32] &= ~bit_of(list);
  }

  [[nodiscard, gnu::always_inline]] bool may_follow(Address link) const {
    return link >= stubs_.start && link < limit_ && link % word_bytes == 0;
  }

  Range stubs_;
  Address limit_ = 0;
  std::array<std::uint32_t, group_count> groups_;
};

}  // namespace heapvet
