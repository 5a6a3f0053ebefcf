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
  /// Whether the line before the latest had no room left for so many characters.
  [[nodiscard]] bool had_no_room(std::size_t columns) const {
    return columns_.previous + columns > columns_.widest;
  }

 private:
  struct Widths {
    std::size_t previous = 0;
    std::size_t latest = 0;
    std::size_t widest = 0;
    std::size_t times_widest = 0;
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
