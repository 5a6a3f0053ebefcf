#pragma once

#include <algorithm>
#include <cctype>
#include <string>
#include <string_view>
#include <vector>

namespace heapvet::model {

/// One line that a shell splits into exactly these words. Control characters are spelt out, in the
/// $'...' form, so that the line survives being shown.
[[nodiscard]] inline std::string shell_words(const std::vector<std::string>& words) {
  const auto is_plain = [](unsigned char letter) {
    return std::isalnum(letter) != 0 ||
           std::string_view{"%+,-./:=@_"}.find(static_cast<char>(letter)) != std::string_view::npos;
  };
  std::string line;
  for (const std::string& word : words) {
    line += line.empty() ? "" : " ";
    if (!word.empty() && std::ranges::all_of(word, is_plain)) {
      line += word;
      continue;
    }
    line += '\'';
    for (const char letter : word) {
      const auto code = static_cast<unsigned char>(letter);
      if (code < 0x20 || code == 0x7F) {
        constexpr std::string_view digits = "0123456789abcdef";
        line.append("'$'\\x").append({digits[code / 16U], digits[code % 16U]}).append("''");
      } else {
        line += letter == '\'' ? std::string{"'\\''"} : std::string{letter};
      }
    }
    line += '\'';
  }
  return line;
}

}  // namespace heapvet::model
