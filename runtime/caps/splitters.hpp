#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <span>

#include "runtime/caps/block_walk.hpp"

namespace heapvet {

/// Finds the few small blocks whose freeing would open a hole of the wanted size with the fewest
/// bytes freed, or else the largest hole. Constant time for each extent.
class SplitterSearch {
 public:
  static constexpr std::size_t most_blocks = 4;

  struct Splitter {
    Range data;
    SiteId site{};
    /// Where the free memory before it starts, or else its own header.
    Address hole_start = 0;
    /// What freeing it alone would give.
    std::size_t hole_bytes = 0;
  };

  explicit SplitterSearch(std::size_t wanted_bytes) : wanted_bytes_(wanted_bytes) {}

  void begin_region() {
    recent_count_ = 0;
    free_start_ = 0;
  }

  /// In order of address. `usable` gives the largest request for a hole of some size.
  template <class Usable>
  void add(const Extent& extent, Usable&& usable) {
    if (extent.is_live()) {
      std::shift_right(recent_.begin(), recent_.end(), 1);
      recent_[0] = {extent.data, extent.owner.site,
                    free_start_ != 0 ? free_start_ : extent.block.start};
      recent_[0].hole_bytes = usable(extent.block.end - recent_[0].hole_start);
      recent_count_ = std::min(recent_count_ + 1, most_blocks);
      free_start_ = 0;
      return;
    }
    free_start_ = extent.block.start;
    std::size_t held = 0;
    for (std::size_t count = 1; count <= recent_count_; ++count) {
      held += recent_[count - 1].data.size();
      const std::size_t hole = usable(extent.block.end - recent_[count - 1].hole_start);
      recent_[0].hole_bytes = count == 1 ? hole : recent_[0].hole_bytes;
      const bool is_better = hole_bytes_ >= wanted_bytes_
                                 ? hole >= wanted_bytes_ && held < held_bytes_
                                 : hole > hole_bytes_;
      if (is_better && held <= hole / 4) {
        std::ranges::reverse_copy(std::span{recent_}.first(count), best_.begin());
        best_count_ = count;
        held_bytes_ = held;
        hole_bytes_ = hole;
      }
    }
  }

  [[nodiscard]] std::span<const Splitter> best() const { return {best_.data(), best_count_}; }
  [[nodiscard]] std::size_t hole_bytes() const { return hole_bytes_; }

 private:
  std::size_t wanted_bytes_;
  /// Newest first.
  std::array<Splitter, most_blocks> recent_{};
  std::size_t recent_count_ = 0;
  Address free_start_ = 0;
  std::array<Splitter, most_blocks> best_{};
  std::size_t best_count_ = 0;
  std::size_t held_bytes_ = 0;
  std::size_t hole_bytes_ = 0;
};

}  // namespace heapvet
