// Character classes that do not depend on the locale.
#pragma once

#include <string_view>

namespace heapvet::read::log {

constexpr bool is_digit(char c) {
  return c >= '0' && c <= '9';
}
constexpr bool is_letter(char c) {
  return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z');
}
constexpr bool is_alphanumeric(char c) {
  return is_digit(c) || is_letter(c);
}
constexpr bool is_lower_hex(char c) {
  return is_digit(c) || (c >= 'a' && c <= 'f');
}
constexpr bool is_hex(char c) {
  return is_lower_hex(c) || (c >= 'A' && c <= 'F');
}
constexpr bool is_beyond_ascii(char c) {
  return (c & 0x80) != 0;
}

/// How many characters at the start of `text` pass the test.
template <class Test>
constexpr std::size_t leading(std::string_view text, Test test) {
  std::size_t count = 0;
  while (count != text.size() && test(text[count])) {
    ++count;
  }
  return count;
}

constexpr std::string_view trim_left(std::string_view text) {
  return text.substr(leading(text, [](char c) { return c == ' '; }));
}

constexpr std::string_view trim_right(std::string_view text) {
  return text.substr(0, text.find_last_not_of(' ') + 1);
}

constexpr std::string_view trim(std::string_view text) {
  return trim_left(trim_right(text));
}

}  // namespace heapvet::read::log
