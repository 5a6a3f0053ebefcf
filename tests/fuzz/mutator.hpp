#pragma once

#include <algorithm>
#include <array>
#include <random>
#include <string>
#include <string_view>
#include <utility>

namespace heapvet::fuzz {

/// Changes a whole line, number or JSON string of a text that is not empty. Most changes of single
/// bytes only break the syntax, and so never reach the analysis.
inline void mutate_text(std::string& text, std::minstd_rand& random) {
  const auto line_at = [&](std::size_t at) {
    const std::size_t start = at == 0 ? 0 : text.rfind('\n', at - 1) + 1;
    return std::pair{start, std::min(text.find('\n', at), text.size() - 1) + 1 - start};
  };
  const auto one_of = [&](const auto& choices) { return choices[random() % choices.size()]; };
  static constexpr std::array numbers{
      "0",          "1",          "8",           "256",      "65536",
      "4294967295", "4294967296", "68719476736", "ffffffff", "9999999999999999999",
      "3ffb1000",   "fefefefe",   "cececece",    "abba1234", "7fffffffffff"};
  static constexpr std::array values{"null",
                                     "true",
                                     "false",
                                     "0",
                                     "1e300",
                                     "0.5",
                                     "[]",
                                     "{}",
                                     "\"\"",
                                     "\"0xffffffffffffffff\"",
                                     "\"</script>\\u001b\"",
                                     "18446744073709551615"};

  const std::size_t at = random() % text.size();
  const auto [start, length] = line_at(at);
  const std::string line = text.substr(start, length);
  const auto choice = random() % 4;
  if (choice == 0) {
    text.erase(start, length);
  } else if (choice == 1) {
    text.insert(line_at(random() % text.size()).first, line);
  } else if (const std::size_t key_end = text.find("\":", at);
             choice == 2 && key_end != std::string::npos) {
    const std::size_t end = text.find_first_of(",}\n", key_end);
    text.replace(key_end + 2, end - key_end - 2, one_of(values));
  } else if (std::size_t first = text.find_first_of("0123456789", at); first != std::string::npos) {
    first += std::string_view{text}.substr(first).starts_with("0x") ? 2U : 0U;
    text.replace(first, text.find_first_not_of("0123456789abcdef", first) - first, one_of(numbers));
  }
}

}  // namespace heapvet::fuzz
