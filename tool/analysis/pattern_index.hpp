#pragma once

#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

namespace heapvet::analysis {

/// Picks from many globs the few that may fit a text, in a time that follows the text's length and
/// the logarithm of their number.
class PatternIndex {
 public:
  explicit PatternIndex(const std::vector<std::string>& globs);

  /// Adds the position of each glob whose longest part without a `*` occurs in `text`.
  void add_candidates(std::string_view text, std::vector<std::size_t>& positions) const;

 private:
  struct Entry {
    std::string literal;
    std::size_t position;
  };

  /// Sorted, so that those with one start lie together, the shortest first.
  std::vector<Entry> entries_;
};

}  // namespace heapvet::analysis
