#include "tool/render/printable.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <bit>
#include <cstdint>
#include <optional>

namespace heapvet::render {
namespace {

struct Character {
  std::uint32_t code;
  std::size_t size_bytes;
};

bool is_continuation(char byte) {
  return std::countl_one(static_cast<std::uint8_t>(byte)) == 1;
}

/// The character that `bytes` starts with, unless it is malformed.
std::optional<Character> decode(std::string_view bytes) {
  const auto lead = static_cast<std::uint8_t>(bytes.front());
  const auto size_bytes = static_cast<std::size_t>(std::countl_one(lead));
  if (size_bytes == 0) {
    return Character{lead, 1};
  }
  if (size_bytes == 1 || size_bytes > 4 || size_bytes > bytes.size()) {
    return std::nullopt;
  }
  std::uint32_t code = lead & (0x7fU >> size_bytes);
  for (const char byte : bytes.substr(1, size_bytes - 1)) {
    if (!is_continuation(byte)) {
      return std::nullopt;
    }
    code = (code << 6U) | (static_cast<std::uint8_t>(byte) & 0x3fU);
  }
  static constexpr std::array<std::uint32_t, 5> lowest_by_size{0, 0, 0x80, 0x800, 0x10000};
  const bool is_surrogate = code >= 0xd800 && code <= 0xdfff;
  if (code < lowest_by_size.at(size_bytes) || is_surrogate || code > 0x10ffff) {
    return std::nullopt;
  }
  return Character{code, size_bytes};
}

bool is_control(std::uint32_t code) {
  const bool breaks_or_reorders =
      (code >= 0x2028 && code <= 0x202e) || (code >= 0x2066 && code <= 0x2069);
  return code < 0x20 || (code >= 0x7f && code <= 0x9f) || breaks_or_reorders;
}

std::string clean(std::string_view bytes, bool escapes_controls) {
  std::string text;
  text.reserve(bytes.size());
  while (!bytes.empty()) {
    const auto character = decode(bytes);
    if (!character) {
      text += "\xef\xbf\xbd";
    } else if (escapes_controls && is_control(character->code)) {
      text += character->size_bytes == 1 ? fmt::format("\\x{:02x}", character->code)
                                         : fmt::format("\\u{:04x}", character->code);
    } else {
      text += bytes.substr(0, character->size_bytes);
    }
    bytes.remove_prefix(character ? character->size_bytes : 1);
  }
  return text;
}

}  // namespace

std::string valid_utf8(std::string_view bytes) {
  return clean(bytes, false);
}

std::string printable(std::string_view bytes) {
  return clean(bytes, true);
}

std::size_t character_count(std::string_view text) {
  return text.size() - static_cast<std::size_t>(std::ranges::count_if(text, is_continuation));
}

}  // namespace heapvet::render
