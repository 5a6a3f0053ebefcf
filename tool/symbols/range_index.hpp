#pragma once

#include <algorithm>
#include <iterator>
#include <utility>
#include <vector>

#include "tool/model/stack.hpp"

namespace heapvet::symbols {

/// Finds the range that holds an address, in logarithmic time unless many ranges nest.
template <class Value>
class RangeIndex {
 public:
  struct Range {
    model::Address begin = 0;
    model::Address end = 0;
    Value value;
  };

  RangeIndex() = default;

  explicit RangeIndex(std::vector<Range> ranges) : ranges_(std::move(ranges)) {
    // The search runs backwards, so among equal starts the first given must come last.
    std::reverse(ranges_.begin(), ranges_.end());
    std::ranges::stable_sort(ranges_, {}, &Range::begin);
    model::Address reach = 0;
    for (const Range& range : ranges_) {
      reach = std::max(reach, range.end);
      reach_.push_back(reach);
    }
  }

  /// Of the ranges that hold `address`, the one that starts last; on a tie, the first given.
  [[nodiscard]] const Value* find(model::Address address) const {
    const auto after = std::ranges::upper_bound(ranges_, address, {}, &Range::begin);
    auto count = static_cast<std::size_t>(after - ranges_.begin());
    for (; count > 0 && address < reach_[count - 1]; --count) {
      if (address < ranges_[count - 1].end) {
        return &ranges_[count - 1].value;
      }
    }
    return nullptr;
  }

 private:
  std::vector<Range> ranges_;
  /// The highest end among the ranges up to and including this one.
  std::vector<model::Address> reach_;
};

}  // namespace heapvet::symbols
