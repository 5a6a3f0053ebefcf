#pragma once

#include <cstddef>
#include <cstdint>
#include <initializer_list>

namespace heapvet::stress {

/// The arguments of one step.
class Dice {
 public:
  void seed(std::uint32_t seed) { state_ = seed; }

  /// The upper half of a linear congruential generator. `limit` fits in 32 bits.
  std::size_t below(std::size_t limit) {
    state_ = state_ * 6364136223846793005U + 1442695040888963407U;
    return static_cast<std::size_t>((state_ >> 32) * limit >> 32);
  }

  bool one_in(std::size_t chances) { return below(chances) == 0; }

  template <class Value>
  Value one_of(std::initializer_list<Value> values) {
    return values.begin()[below(values.size())];
  }

  /// Mostly small. The rest lie where sums wrap, or where a region's limit is.
  std::size_t size() {
    if (one_in(40)) {
      const auto edge = one_of<std::size_t>({0, SIZE_MAX / 2, std::size_t{1} << 28, UINT32_MAX});
      return edge - below(100) + (edge == 0 ? 0 : below(100));
    }
    return below(
        one_of<std::size_t>({9, 17, 40, 40, 100, 100, 300, 1500, one_in(8) ? 20000U : 600}));
  }

  /// Mostly a small power of two; also 0, the largest ones, and numbers that are none.
  std::size_t alignment() {
    if (one_in(20)) {
      return one_in(2) ? below(100) : std::size_t{1} << below(8 * sizeof(std::size_t));
    }
    return std::size_t{1} << below(one_in(3) ? 11 : 6);
  }

 private:
  std::uint64_t state_ = 0;
};

}  // namespace heapvet::stress
