#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <string_view>
#include <vector>

#include "tool/model/limits.hpp"

namespace heapvet::read::log {

inline constexpr std::size_t npos = std::string_view::npos;
/// A longer list of addresses is cut there.
/// One more than the analysis keeps, so that it can tell when it cuts a stack.
inline constexpr std::size_t most_frames = model::limits::stack_frames + 1;

/// A task table's vertical bar: in UTF-8 and ASCII; misread through code pages 437, 850 and 1252;
/// and stored in the Chinese, Japanese, Korean and DOS code pages.
inline constexpr auto table_bars = std::to_array<std::string_view>(
    {"│", "|", "Γöé", "Ôöé", "â”‚", "\xA9\xA6", "\x84\xA0", "\xA6\xA2", "\xB3"});

/// Whether a message of ESP-IDF's, Arduino's or ESPHome's logger starts here.
bool starts_log_message(std::string_view text);
/// Where the first such message starts, or the size of `text`.
std::size_t find_log_message(std::string_view text);

/// Reads text by formats. After a mismatch it stands at the first character that did not fit, so
/// that the caller knows how much of a broken line is good.
///
/// In a format, a space stands for any number of spaces or none, since wrapping loses them, and:
///   %u  a decimal number          %w  0x and 8 hexadecimal digits
///   %x  hexadecimal digits        %W  the same without 0x
///   %p  a data address: %w, or 0x and the 12 digits of a host's, or a short one that ends clearly
///   %a  0x and any number of digits
///   %s  text up to the format's next character
///   %q  any kind of quotation mark        %|  a table's bar        %:  a colon, or none
///   %n  the start of a function's name, which is not consumed
class Scanner {
 public:
  /// Numbers are appended to `numbers`, unless that is null.
  Scanner(std::string_view text, std::vector<std::uint64_t>* numbers)
      : text_(text), numbers_(numbers) {}

  bool read(std::string_view format);
  /// As `read`, but stays in place on a mismatch.
  bool accept(std::string_view format);
  /// Reads `count` hexadecimal digits, which the caller has seen.
  std::uint64_t take_hex(std::size_t count);

  [[nodiscard]] std::size_t position() const { return position_; }
  void move_to(std::size_t position) { position_ = position; }
  void skip(std::size_t count) { position_ += count; }
  [[nodiscard]] std::string_view rest() const { return text_.substr(position_); }
  /// What the last %s read.
  [[nodiscard]] std::string_view words() const { return words_; }

 private:
  bool read_field(char conversion, char next);
  bool read_character(char wanted);
  bool read_decimal();
  bool read_hex(std::size_t run, std::size_t count);
  bool read_address();
  bool read_any_address();
  bool read_words(char end);
  bool read_bar();
  [[nodiscard]] bool is_at_name() const;

  std::string_view text_;
  std::vector<std::uint64_t>* numbers_;
  std::size_t position_ = 0;
  std::string_view words_;
};

}  // namespace heapvet::read::log
