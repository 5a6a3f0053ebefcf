// What a terminal or logger did to the lines, as learned from the lines themselves.
#pragma once

#include <cstddef>
#include <string>
#include <string_view>

#include "tool/read/log/line_splitter.hpp"

namespace heapvet::read::log {

/// The text that stands before every line, such as a time. Its numbers may change.
class Prefix {
 public:
  /// `lead` stood before something that the device printed at the start of a line.
  void learn(std::string_view lead);
  [[nodiscard]] std::string_view strip(std::string_view line) const;

 private:
  /// A lead must come twice to replace this one, since some are another task's unfinished line.
  std::string usual_;
  std::string latest_;
};

/// The column at which lines are wrapped, if they are: no recent line is wider.
class Margin {
 public:
  void add(const Line& line);

  /// Whether the line before the latest was as wide as any.
  [[nodiscard]] bool was_reached() const { return bytes_.was_reached() || columns_.was_reached(); }
  /// The same, and so was another line.
  [[nodiscard]] bool was_wrapped() const { return bytes_.was_wrapped() || columns_.was_wrapped(); }
  /// The same, allowing for spaces that were trimmed from its end.
  [[nodiscard]] bool was_nearly_wrapped() const;
  /// Whether the latest line is about as wide as any.
  [[nodiscard]] bool is_nearly_reached() const;
  /// Whether the line before the latest ended short, because a space and a word would not fit.
  [[nodiscard]] bool broke_before(std::size_t word_length) const;

 private:
  struct Widths {
    std::size_t previous = 0;
    std::size_t latest = 0;
    std::size_t widest = 0;
    std::size_t times_widest = 0;
    std::size_t times_nearly_widest = 0;
    std::size_t lines_since_widest = 0;
    std::size_t widest_since = 0;

    void add(std::size_t width);
    [[nodiscard]] bool was_reached() const { return previous == widest; }
    [[nodiscard]] bool was_wrapped() const { return was_reached() && times_widest > 1; }
  };

  Widths bytes_;
  Widths columns_;
};

}  // namespace heapvet::read::log
