#include "tool/analysis/pattern_index.hpp"

#include <algorithm>
#include <set>

namespace heapvet::analysis {
namespace {

std::string_view longest_literal(std::string_view glob) {
  std::string_view longest;
  while (!glob.empty()) {
    const std::string_view part = glob.substr(0, glob.find('*'));
    longest = part.size() > longest.size() ? part : longest;
    glob.remove_prefix(std::min(part.size() + 1, glob.size()));
  }
  return longest;
}

}  // namespace

PatternIndex::PatternIndex(const std::vector<std::string>& globs) {
  std::set<std::string_view> met;
  for (std::size_t position = 0; position != globs.size(); ++position) {
    if (met.insert(globs[position]).second) {
      entries_.push_back({std::string{longest_literal(globs[position])}, position});
    }
  }
  std::ranges::sort(entries_, {}, &Entry::literal);
}

void PatternIndex::add_candidates(std::string_view text,
                                  std::vector<std::size_t>& positions) const {
  for (std::size_t start = 0; start <= text.size(); ++start) {
    // These begin with the `length` characters at `start`.
    auto first = entries_.begin();
    auto last = entries_.end();
    for (std::size_t length = 0; first != last; ++length) {
      for (; first != last && first->literal.size() == length; ++first) {
        positions.push_back(first->position);
      }
      if (start + length == text.size()) {
        break;
      }
      const auto next_of = [length](const Entry& entry) {
        return static_cast<unsigned char>(entry.literal[length]);
      };
      const auto next = static_cast<unsigned char>(text[start + length]);
      first = std::ranges::lower_bound(first, last, next, {}, next_of);
      last = std::ranges::upper_bound(first, last, next, {}, next_of);
    }
  }
}

}  // namespace heapvet::analysis
