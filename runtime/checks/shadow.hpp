#pragma once

#include <algorithm>
#include <cstddef>

#include "runtime/base/word.hpp"

namespace heapvet {

/// Which bytes of one region are open to the program: those of its live blocks' data.
///
///     this struct | a bit for each cell | a bit for each page | two bits for each group
///
/// A cell is 4 bytes, and is open if its own bit or its page's is set. Pages keep the work for a
/// large block short. An open cell before a closed one is a block's last, and its group says how
/// many of its bytes are left out. Blocks lie at least a group apart, so no group has two such.
///
/// Changes need the lock. Reading does not, as a block's bits stand still while it lives.
class Shadow {
 public:
  static constexpr std::size_t group_bytes = 16;

  /// What one needs to cover that much memory: under 1/21 of it, and a few words.
  static constexpr std::size_t bytes_for(std::size_t covered) {
    return sizeof(Shadow) + map_bytes(covered / cell_bytes) + map_bytes(covered / page_bytes) +
           map_bytes(covered / group_bytes * 2);
  }

  /// Lies at the start of `bytes_for` bytes. Both ends of `covered` are aligned. All is closed.
  explicit Shadow(Range covered)
      : start_(covered.start),
        size_(covered.size()),
        pages_(cells() + map_bytes(size_ / cell_bytes)),
        groups_(pages_ + map_bytes(size_ / page_bytes)) {
    for (Address at = cells(); at != groups_; at += word_bytes) {
      store(at, 0);
    }
  }

  /// Each writes at most 20 words, and one more for every 32 KiB.
  void open(Range data) {
    if (data.size() != 0) {
      const std::size_t bit = (data.end - 1 - start_) / group_bytes * 2;
      change(word_of(groups_, bit), Word{3} << bit % word_bits,
             (-data.end % cell_bytes) << bit % word_bits);
      mark(data, ~Word{0});
    }
    used_end_ = std::max(used_end_, data.end);
  }
  void close(Range data) {
    if (data.size() != 0) {
      mark(data, 0);
    }
  }

  [[nodiscard, gnu::always_inline]] bool covers(Address at) const { return at - start_ < size_; }

  /// Whether a block has ever reached as far as `at`.
  [[nodiscard]] bool was_reached(Address at) const { return at < used_end_; }

  /// A quick test of a few bytes from a covered address. If it says no, ask `first_closed`.
  template <std::size_t bytes>
  [[nodiscard, gnu::always_inline]] bool is_surely_open(Address at) const {
    // The cells that an aligned access touches and one more, which shows that none is a last one.
    constexpr Word wanted = (Word{2} << align_up(bytes, cell_bytes) / cell_bytes) - 1;
    const std::size_t offset = at - start_;
    return at % std::min(bytes, cell_bytes) == 0 &&
           ((~bits_at(cells(), offset / cell_bytes) & wanted) == 0 ||
            (offset % page_bytes <= page_bytes - bytes && is_page_open(offset)));
  }

  /// The first closed one of `bytes` bytes from a covered address, or 0.
  [[nodiscard]] Address first_closed(Address at, std::size_t bytes) const {
    const std::size_t first = at - start_;
    const std::size_t end = first + std::min(bytes, size_ - first);
    // The region's own records end it, so this meets a closed cell before it leaves the maps.
    std::size_t offset = align_down(first, cell_bytes);
    for (;;) {
      if (offset >= end + cell_bytes) {
        return 0;
      }
      if (is_page_open(offset)) {
        offset = align_down(offset, page_bytes) + page_bytes;
        continue;
      }
      const std::size_t skipped = offset / cell_bytes % word_bits;
      Word bits = bits_at(cells(), offset / cell_bytes);
      if (bits == ~Word{0} >> skipped) {
        offset += (word_bits - skipped) * cell_bytes;
        continue;
      }
      for (; (bits & 0xf) == 0xf; bits >>= 4) {
        offset += 4 * cell_bytes;
      }
      for (; (bits & 1) != 0; bits >>= 1) {
        offset += cell_bytes;
      }
      break;
    }
    if (offset > first) {
      offset -= bits_at(groups_, (offset - 1) / group_bytes * 2) & 3;
    }
    offset = std::max(offset, first);
    return offset < end ? start_ + offset : 0;
  }

  /// For the owner's list of them.
  Shadow* next = nullptr;

 private:
  static constexpr std::size_t cell_bytes = 4;
  static constexpr std::size_t page_bytes = 1024;

  static constexpr std::size_t map_bytes(std::size_t bits) {
    return (bits / word_bits + 1) * word_bytes;
  }
  [[gnu::always_inline]] static Address word_of(Address map, std::size_t bit) {
    return map + bit / word_bits * word_bytes;
  }
  /// From `bit` to the end of its word.
  [[gnu::always_inline]] static Word bits_at(Address map, std::size_t bit) {
    return load(word_of(map, bit)) >> bit % word_bits;
  }
  [[gnu::always_inline]] static void change(Address at, Word mask, Word value) {
    store(at, (load(at) & ~mask) | (value & mask));
  }

  /// `end` is past `first`.
  static void fill(Address map, std::size_t first, std::size_t end, Word value) {
    const Address last = word_of(map, end - 1);
    Word mask = ~Word{0} << first % word_bits;
    for (Address at = word_of(map, first); at != last; at += word_bytes) {
      change(at, mask, value);
      mask = ~Word{0};
    }
    change(last, mask & ~Word{0} >> -end % word_bits, value);
  }

  [[nodiscard, gnu::always_inline]] Address cells() const { return address_of(this + 1); }
  [[nodiscard, gnu::always_inline]] bool is_page_open(std::size_t offset) const {
    return (bits_at(pages_, offset / page_bytes) & 1) != 0;
  }

  void mark(Range data, Word value) {
    constexpr std::size_t page_cells = page_bytes / cell_bytes;
    std::size_t first = (data.start - start_) / cell_bytes;
    const std::size_t last = (data.end - 1 - start_) / cell_bytes;
    // Neither the first cell nor the last is left to a page.
    const std::size_t first_page = first / page_cells + 1;
    const std::size_t end_page = last / page_cells;
    if (first_page < end_page) {
      fill(cells(), first, first_page * page_cells, value);
      fill(pages_, first_page, end_page, value);
      first = end_page * page_cells;
    }
    fill(cells(), first, last + 1, value);
  }

  Address start_;
  std::size_t size_;
  Address pages_;
  Address groups_;
  Address used_end_ = 0;
};

}  // namespace heapvet
