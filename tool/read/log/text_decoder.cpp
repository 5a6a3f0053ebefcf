#include "tool/read/log/text_decoder.hpp"

#include <algorithm>

namespace heapvet::read::log {
namespace {

constexpr unsigned alternations_of_utf16 = 4;
constexpr std::size_t most_doubtful_bytes = 16;

bool is_ascii_text(char c) {
  return (c >= ' ' && c <= '~') || c == '\n' || c == '\r' || c == 0x1B;
}

void append_utf8(std::string& text, std::uint32_t code) {
  if (code < 0x80) {
    text += static_cast<char>(code);
    return;
  }
  unsigned trailing = code < 0x800 ? 1 : 2;
  trailing += code < 0x10000 ? 0 : 1;
  text += static_cast<char>((0xFF80U >> trailing) | (code >> (6 * trailing)));
  while (trailing-- != 0) {
    text += static_cast<char>(0x80 | ((code >> (6 * trailing)) & 0x3F));
  }
}

}  // namespace

std::string_view TextDecoder::decode(std::string_view bytes) {
  text_.clear();
  while (!bytes.empty()) {
    const bool is_plain = encoding_ == Encoding::bytes && offset_ >= 2 && bytes.front() != 0;
    const std::size_t count = is_plain ? std::min(bytes.find('\0'), bytes.size()) : 1;
    if (is_plain) {
      text_ += bytes.substr(0, count);
    } else if (encoding_ == Encoding::bytes) {
      take_byte(bytes.front());
    } else if (half_unit_) {
      take_unit(*half_unit_, bytes.front());
      half_unit_.reset();
    } else {
      half_unit_ = bytes.front();
    }
    previous_ = bytes[count - 1];
    offset_ += count;
    bytes.remove_prefix(count);
  }
  return text_;
}

std::string_view TextDecoder::finish() {
  text_ = doubtful_;
  doubtful_.clear();
  return text_;
}

void TextDecoder::take_byte(char byte) {
  if (byte != 0) {
    // A mark's own bytes go out as they are: they read as noise before the first line.
    text_ += byte;
    if (offset_ == 1 && previous_ == '\xFF' && byte == '\xFE') {
      encoding_ = Encoding::little_endian;
    } else if (offset_ == 1 && previous_ == '\xFE' && byte == '\xFF') {
      encoding_ = Encoding::big_endian;
    }
    return;
  }
  const bool alternates = offset_ == last_nul_offset_ + 2 && is_ascii_text(previous_);
  alternations_ = alternates ? alternations_ + 1 : 0;
  last_nul_offset_ = offset_;
  if (alternations_ == alternations_of_utf16) {
    alternations_ = 0;
    encoding_ = offset_ % 2 == 1 ? Encoding::little_endian : Encoding::big_endian;
    if (encoding_ == Encoding::big_endian) {
      half_unit_ = '\0';
    }
  }
}

void TextDecoder::take_unit(char first, char second) {
  if (is_ascii_text(first) && is_ascii_text(second)) {
    doubtful_ += {first, second};
    if (doubtful_.size() == most_doubtful_bytes) {
      text_ += doubtful_;
      doubtful_.clear();
      encoding_ = Encoding::bytes;
    }
    return;
  }
  for (std::size_t at = 0; at != doubtful_.size(); at += 2) {
    append_unit(doubtful_[at], doubtful_[at + 1]);
  }
  doubtful_.clear();
  append_unit(first, second);
}

void TextDecoder::append_unit(char first, char second) {
  const bool is_little = encoding_ == Encoding::little_endian;
  const std::uint32_t low = static_cast<std::uint8_t>(is_little ? first : second);
  const std::uint32_t high = static_cast<std::uint8_t>(is_little ? second : first);
  const std::uint32_t unit = high << 8 | low;
  const std::uint32_t surrogate = unit & 0xFC00;
  if (surrogate == 0xDC00 && high_surrogate_ != 0) {
    append_utf8(text_, 0x10000 + ((high_surrogate_ & 0x3FF) << 10 | (unit & 0x3FF)));
  } else if (unit != 0 && surrogate != 0xD800 && surrogate != 0xDC00) {
    append_utf8(text_, unit);
  }
  high_surrogate_ = surrogate == 0xD800 ? unit : 0;
}

}  // namespace heapvet::read::log
