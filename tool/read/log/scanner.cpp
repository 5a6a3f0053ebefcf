#include "tool/read/log/scanner.hpp"

#include <algorithm>

#include "tool/read/log/characters.hpp"

namespace heapvet::read::log {
namespace {

constexpr std::size_t fewest_static_digits = 6;
constexpr std::size_t word_digits = 8;
constexpr std::size_t host_digits = 12;
constexpr std::size_t most_hex_digits = 16;
constexpr std::size_t most_decimal_digits = 19;
constexpr std::size_t longest_words = 80;

bool is_level(char c) {
  return c == 'E' || c == 'W' || c == 'I' || c == 'D' || c == 'V';
}

std::size_t lower_hex_run(std::string_view text) {
  return leading(text.substr(0, most_hex_digits), is_lower_hex);
}

}  // namespace

bool starts_log_message(std::string_view text) {
  if (text.size() < 4) {
    return false;
  }
  if (is_level(text[0])) {
    return text[1] == ' ' && text[2] == '(' && is_digit(text[3]);
  }
  if (text[0] != '[') {
    return false;
  }
  const std::size_t time =
      leading(text.substr(1, 12), [](char c) { return is_digit(c) || c == ' '; });
  if (time != 0 && text.substr(1 + time).starts_with("][")) {
    text.remove_prefix(time + 2);
  }
  return text.size() >= 4 && (is_level(text[1]) || text[1] == 'C') && text.substr(2, 2) == "][";
}

std::size_t find_log_message(std::string_view text) {
  for (std::size_t at = 0; at != text.size(); ++at) {
    if (text[at] == '[' && starts_log_message(text.substr(at))) {
      return at;
    }
    if (text[at] == '(' && at >= 2 && starts_log_message(text.substr(at - 2))) {
      return at - 2;
    }
  }
  return text.size();
}

bool Scanner::read(std::string_view format) {
  for (std::size_t at = 0; at != format.size(); ++at) {
    if (format[at] == ' ') {
      while (read_character(' ')) {
      }
    } else if (format[at] == '%') {
      ++at;
      if (!read_field(format[at], at + 1 == format.size() ? '\0' : format[at + 1])) {
        return false;
      }
    } else if (!read_character(format[at])) {
      return false;
    }
  }
  return true;
}

bool Scanner::accept(std::string_view format) {
  const std::size_t start = position_;
  const std::size_t count = numbers_ == nullptr ? 0 : numbers_->size();
  if (read(format)) {
    return true;
  }
  position_ = start;
  if (numbers_ != nullptr) {
    numbers_->resize(count);
  }
  return false;
}

std::uint64_t Scanner::take_hex(std::size_t count) {
  std::uint64_t value = 0;
  for (const char c : text_.substr(position_, count)) {
    value = value << 4 | static_cast<std::uint64_t>((c & 0xF) + (c >> 6) * 9);
  }
  position_ += count;
  return value;
}

bool Scanner::read_field(char conversion, char next) {
  switch (conversion) {
    case 'u':
      return read_decimal();
    case 'w':
      return read_character('0') && read_character('x') &&
             read_hex(lower_hex_run(rest()), word_digits);
    case 'W':
      return read_hex(lower_hex_run(rest()), word_digits);
    case 'x': {
      const std::size_t run = leading(rest().substr(0, word_digits), is_hex);
      // A wrap may have taken the space before "capabilities".
      const std::size_t word = rest().substr(0, run + 1).find("cap");
      return run != 0 && word != 0 && read_hex(run, std::min(run, word));
    }
    case 'p':
      return read_character('0') && read_character('x') && read_address();
    case 'a':
      return read_character('0') && read_character('x') && read_any_address();
    case 's':
      return read_words(next);
    case 'q':
      skip(leading(rest().substr(0, 8), [](char c) { return c != ' ' && !is_letter(c); }));
      return true;
    case '|':
      return read_bar();
    case ':':
      read_character(':');
      return true;
    case 'n':
      return is_at_name();
    default:
      return false;
  }
}

bool Scanner::read_character(char wanted) {
  const bool is_there = position_ != text_.size() && text_[position_] == wanted;
  position_ += is_there ? 1 : 0;
  return is_there;
}

bool Scanner::read_decimal() {
  const std::size_t count = leading(rest().substr(0, most_decimal_digits + 1), is_digit);
  if (count == 0 || count > most_decimal_digits) {
    return false;
  }
  std::uint64_t value = 0;
  for (const char c : text_.substr(position_, count)) {
    value = value * 10 + static_cast<std::uint64_t>(c - '0');
  }
  position_ += count;
  if (numbers_ != nullptr) {
    numbers_->push_back(value);
  }
  return true;
}

bool Scanner::read_hex(std::size_t run, std::size_t count) {
  if (run < count) {
    position_ += run;
    return false;
  }
  const std::uint64_t value = take_hex(count);
  if (numbers_ != nullptr) {
    numbers_->push_back(value);
  }
  return true;
}

bool Scanner::read_address() {
  const std::size_t run = lower_hex_run(rest());
  // A host's addresses lie high. What follows one may begin like a digit, as "data" does.
  const bool may_be_host = run > word_digits && rest().front() >= '5';
  const bool is_host = may_be_host && (run >= host_digits || run == rest().size());
  // A host program's static data lies low. An ESP32's address that lost digits starts with 3.
  const std::string_view after = rest().substr(run);
  if (run >= fewest_static_digits && run < word_digits && rest().front() != '3' &&
      (after.starts_with(". ") || after.starts_with(',') || after.starts_with(')') ||
       after.starts_with(" data") || after.starts_with(" len") || after == " ")) {
    return read_hex(run, run);
  }
  return read_hex(run, is_host ? host_digits : word_digits);
}

bool Scanner::read_any_address() {
  const std::size_t run = lower_hex_run(rest());
  // A wrap may have taken the space before "during".
  const std::size_t count = run != 0 && rest().substr(run - 1).starts_with("du") ? run - 1 : run;
  return count != 0 && read_hex(run, count);
}

bool Scanner::read_words(char end) {
  const std::string_view room = rest().substr(0, longest_words);
  const std::size_t length = std::min(room.find(end), room.size());
  position_ += length;
  words_ = length == room.size() ? std::string_view{} : trim(room.substr(0, length));
  return length != room.size();
}

bool Scanner::read_bar() {
  std::size_t longest = 0;
  for (const std::string_view bar : table_bars) {
    const auto same =
        static_cast<std::size_t>(std::ranges::mismatch(bar, rest()).in1 - bar.begin());
    if (same == bar.size()) {
      position_ += same;
      return true;
    }
    longest = std::max(longest, same);
  }
  position_ += longest;
  return false;
}

bool Scanner::is_at_name() const {
  const std::string_view name = rest();
  // A short call stack ends in a colon, and "freed" or another task's message may follow it.
  return !name.empty() &&
         (is_letter(name[0]) || name[0] == '_' || name[0] == '?' || name[0] == '(') &&
         !std::string_view{"freed"}.starts_with(trim_right(name)) &&
         !name.starts_with("freed by") && !starts_log_message(name);
}

}  // namespace heapvet::read::log
