#include "tool/read/log/line_splitter.hpp"

#include <algorithm>
#include <array>
#include <cstdint>
#include <utility>

#include "tool/read/log/characters.hpp"

namespace heapvet::read::log {
namespace {

constexpr std::size_t longest_piece_bytes = 64 * 1024;
constexpr std::size_t longest_escape_bytes = 32;
constexpr char escape = 0x1B;

constexpr auto needs_a_look = [] {
  std::array<bool, 256> table{};
  for (std::size_t c = 0; c != table.size(); ++c) {
    table[c] = c < ' ' || c > '~' || c == '[';
  }
  return table;
}();

bool is_plain(char c) {
  return !needs_a_look[static_cast<std::uint8_t>(c)];
}

bool is_line_end(char c) {
  return c == '\n' || c == '\r';
}

std::size_t plain_length(std::string_view text) {
  return static_cast<std::size_t>(std::ranges::find_if_not(text, is_plain) - text.begin());
}

/// Where the parameters of a control sequence end, if they begin at `from`.
std::size_t parameters_end(std::string_view text, std::size_t from) {
  const std::size_t limit = std::min(text.size(), from + longest_escape_bytes);
  while (from < limit && (is_digit(text[from]) || text[from] == ';' || text[from] == '?')) {
    ++from;
  }
  return from;
}

/// The length of the rest of a colour code, whose ESC is elsewhere, or 0.
std::size_t colour_length(std::string_view text) {
  const std::size_t end = parameters_end(text, text.starts_with('[') ? 1 : 0);
  return end < text.size() && text[end] == 'm' ? end + 1 : 0;
}

/// The length of the sequence that starts with ESC. It may reach beyond `text`.
std::size_t escape_length(std::string_view text) {
  if (text.size() == 1) {
    return 2;
  }
  if (text[1] == '[') {
    const std::size_t end = parameters_end(text, 2);
    return end == text.size() || is_letter(text[end]) ? end + 1 : end;
  }
  if (text[1] == ']') {
    const std::size_t end = text.substr(0, 256).find_first_of("\a\x1B", 2);
    return end == std::string_view::npos ? 2 : end + (text[end] == '\a' ? 1 : 0);
  }
  if (text.substr(1).starts_with("(B")) {
    return 3;
  }
  return text[1] == '\\' ? 2 : 1;
}

/// Monitors and loggers that do not obey ESC show it in these ways.
void drop_shown_escape(std::string& text) {
  for (const std::string_view shown :
       {"^[", "␛", "←", "\\033", "#033", "\\x1b", "\\u001b", "\\e"}) {
    if (text.ends_with(shown)) {
      text.resize(text.size() - shown.size());
      return;
    }
  }
}

}  // namespace

std::optional<Line> LineSplitter::next(std::string_view& text) {
  if (partial_.empty()) {
    skip_line_ends(text);
  }
  const std::string_view room = text.substr(0, longest_piece_bytes - partial_.size());
  std::size_t length = plain_length(room);
  if (length != room.size() && !is_line_end(room[length])) {
    is_plain_ = false;
    length = static_cast<std::size_t>(std::find_if(room.begin() + length, room.end(), is_line_end) -
                                      room.begin());
  }
  const std::string_view piece = room.substr(0, length);
  text.remove_prefix(length);
  if (text.empty()) {
    partial_ += piece;
    return std::nullopt;
  }
  if (partial_.empty()) {
    return complete(piece);
  }
  joined_.assign(partial_).append(piece);
  partial_.clear();
  return complete(joined_);
}

std::optional<Line> LineSplitter::finish() {
  if (partial_.empty()) {
    return std::nullopt;
  }
  joined_ = std::exchange(partial_, {});
  Line line = complete(joined_);
  line.is_cut = true;
  return line;
}

void LineSplitter::skip_line_ends(std::string_view& text) {
  for (; !text.empty() && is_line_end(text.front()); text.remove_prefix(1)) {
    if (text.front() == '\n') {
      ++number_;
      returns_ = 0;
      is_after_line_feed_ = true;
    } else if (!is_after_line_feed_) {
      ++returns_;
    }
  }
  if (!text.empty()) {
    number_ += std::exchange(returns_, 0);
    is_after_line_feed_ = false;
  }
}

Line LineSplitter::complete(std::string_view stored) {
  if (std::exchange(is_plain_, true) && !is_in_escape_) {
    return {stored, number_, stored.size(), stored.size()};
  }
  clean(stored);
  const auto columns = std::ranges::count_if(cleaned_, [](char c) { return (c & 0xC0) != 0x80; });
  return {cleaned_, number_, stored.size(), static_cast<std::size_t>(columns)};
}

void LineSplitter::clean(std::string_view stored) {
  cleaned_.clear();
  if (std::exchange(is_in_escape_, false)) {
    stored.remove_prefix(colour_length(stored));
  }
  while (!stored.empty()) {
    const char first = stored.front();
    std::size_t length = 1;
    if (is_plain(first)) {
      length = plain_length(stored);
      cleaned_ += stored.substr(0, length);
    } else if (first == escape) {
      length = escape_length(stored);
      is_in_escape_ = length > stored.size();
    } else if (first == '[' && colour_length(stored) > 2 &&
               !stored.substr(colour_length(stored)).starts_with("s]")) {
      length = colour_length(stored);
      drop_shown_escape(cleaned_);
    } else if (first == '\t' || stored.starts_with("\u00A0")) {
      length = first == '\t' ? 1 : 2;
      cleaned_ += ' ';
    } else if (first == '[' || is_beyond_ascii(first)) {
      cleaned_ += first;
    } else if (!cleaned_.empty() && is_digit(cleaned_.back())) {
      // Noise may stand in place of a digit, so the digits around it must not become one number.
      cleaned_ += '?';
    }
    stored.remove_prefix(std::min(length, stored.size()));
  }
}

}  // namespace heapvet::read::log
