// Tells the device's uptime at a line from the log messages before it: "I (1234) tag: text".
#pragma once

#include <array>
#include <charconv>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <string_view>

#include "tool/model/device_events.hpp"

namespace heapvet::read::log {

class LogClock {
 public:
  void add(model::LineNumber line, std::string_view text) {
    constexpr std::size_t longest_lead_bytes = 64;
    const std::size_t open = text.substr(0, longest_lead_bytes).find('(');
    if (open == std::string_view::npos || open < 2 || text[open - 1] != ' ' ||
        std::string_view{"EWIDV"}.find(text[open - 2]) == std::string_view::npos ||
        (open > 2 && text[open - 3] != ' ' && text[open - 3] != ']')) {
      return;
    }
    std::uint64_t milliseconds = 0;
    const char* const end = text.data() + text.size();
    const auto [next, error] = std::from_chars(text.data() + open + 1, end, milliseconds);
    if (error == std::errc{} && std::string_view{next, end}.starts_with(") ")) {
      stamps_.at(added_++ % stamps_.size()) = {line, milliseconds};
    }
  }

  /// Of the nearest message, if it is close above `line` and has not served before: in a quiet
  /// log, an old message says nothing about now.
  [[nodiscard]] std::optional<double> take_seconds_at(model::LineNumber line) {
    constexpr model::LineNumber nearby_lines = 10;
    Stamp nearest;
    for (const Stamp& stamp : stamps_) {
      nearest = stamp.line <= line && stamp.line > nearest.line ? stamp : nearest;
    }
    const bool is_fresh = nearest.line > taken_line_ && line - nearest.line <= nearby_lines;
    taken_line_ = line;
    return is_fresh ? std::optional{static_cast<double>(nearest.milliseconds) / 1000}
                    : std::nullopt;
  }

 private:
  struct Stamp {
    model::LineNumber line = 0;
    std::uint64_t milliseconds = 0;
  };

  /// The latest few, as items are found some lines after they began.
  std::array<Stamp, 16> stamps_{};
  std::size_t added_ = 0;
  model::LineNumber taken_line_ = 0;
};

}  // namespace heapvet::read::log
