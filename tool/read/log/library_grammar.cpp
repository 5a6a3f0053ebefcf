#include "tool/read/log/library_grammar.hpp"

#include <algorithm>
#include <array>
#include <utility>

#include "tool/read/log/characters.hpp"

namespace heapvet::read::log {
namespace {

using model::Occasion;

constexpr std::string_view mark = "heapvet:";
constexpr std::size_t most_shown_bytes = 32;
constexpr std::size_t longest_name_bytes = 80;

constexpr auto occasions = std::to_array<std::pair<std::string_view, Occasion>>({
    {"allocate", Occasion::allocate},
    {"free", Occasion::release},
    {"realloc", Occasion::reallocate},
    {"get-size", Occasion::usable_size},
    {"check", Occasion::integrity_check},
    {"read", Occasion::read},
    {"write", Occasion::write},
    {"access", Occasion::access},
});

/// What is left of the line, up to any output that broke in on it.
std::string_view own_text(const Scanner& scanner) {
  const std::string_view text = scanner.rest().substr(0, longest_name_bytes);
  return text.substr(0, std::min(find_log_message(text), text.find(mark)));
}

bool is_name_character(char c) {
  return (c >= 'a' && c <= 'z') || c == '-';
}

/// Reads addresses of 8 digits, or of more on a 64-bit host, with spaces between them.
bool read_addresses(Scanner& scanner, Item& item) {
  constexpr std::size_t word_digits = 8;
  constexpr std::size_t host_digits = 12;
  while (item.callers.size() != most_frames) {
    scanner.read(" ");
    const std::size_t start = scanner.position();
    if (!scanner.read("0x")) {
      return scanner.position() == start;
    }
    const std::string_view rest = scanner.rest();
    std::size_t count = leading(rest.substr(0, host_digits), is_lower_hex);
    // A wrap may have taken the space before the next address.
    count -= count != 0 && rest.substr(count - 1).starts_with("0x") ? 1U : 0U;
    if (count < word_digits) {
      scanner.skip(count);
      return false;
    }
    // A host's libraries lie high. Further digits of a lower address are other output.
    const bool may_be_host = rest.front() == '5' || rest.front() == '7';
    const bool goes_on = rest.substr(count).starts_with(" 0x");
    count = may_be_host || goes_on ? count : word_digits;
    item.callers.push_back(scanner.take_hex(count));
    item.ends_in_short_address = may_be_host && count < host_digits && !goes_on;
  }
  return true;
}

bool read_owner(Scanner& scanner, Item& item) {
  if (!scanner.read(" by ")) {
    return false;
  }
  if (scanner.rest().starts_with('o')) {
    item.is_closed = true;
    return scanner.read("others");
  }
  return read_addresses(scanner, item) && !item.callers.empty();
}

/// A name may hold quotation marks, so only one at the end of the line closes it.
bool read_task_name(Scanner& scanner, Item& item) {
  const std::string_view text = own_text(scanner);
  const std::size_t quote = text.rfind('"');
  item.is_closed = quote != npos && quote + 1 == trim_right(text).size();
  item.is_in_text = !item.is_closed;
  item.words = item.is_closed ? text.substr(0, quote) : "";
  scanner.skip(item.is_closed ? quote + 1 : text.size());
  return item.is_closed;
}

}  // namespace

bool read_fault(Scanner& scanner, const Form& form, Item& item) {
  scanner.read(form.anchor);
  scanner.read(" ");
  std::string_view kind = own_text(scanner);
  kind = kind.substr(0, leading(kind, is_name_character));
  // A wrap may have taken the space before "at".
  if (kind.ends_with("at") && trim_left(scanner.rest().substr(kind.size())).starts_with('0')) {
    kind.remove_suffix(2);
  }
  item.words = kind;
  scanner.skip(kind.size());
  if (!scanner.read(" at %a during ")) {
    item.numbers.clear();
    return false;
  }
  const std::string_view text = own_text(scanner);
  const std::string_view word = text.substr(0, leading(text, is_name_character));
  bool is_unfinished = false;
  for (const auto& [name, occasion] : occasions) {
    if (word.starts_with(name)) {
      item.numbers.push_back(static_cast<std::uint64_t>(occasion));
      return scanner.read(name);
    }
    is_unfinished = is_unfinished || name.starts_with(word);
  }
  scanner.skip(word.size());
  return !is_unfinished;
}

bool read_changed_bytes(Scanner& scanner, const Form& form, Item& item) {
  scanner.read(form.anchor);
  scanner.read(" %u ");
  item.is_hedged = scanner.rest().starts_with('o');
  if (item.numbers.empty() || !scanner.read(item.is_hedged ? "or more bytes: " : "bytes: ")) {
    item.numbers.clear();
    return false;
  }
  const std::size_t wanted = 2 * std::min<std::uint64_t>(item.numbers[0], most_shown_bytes);
  const std::size_t digits = leading(scanner.rest().substr(0, wanted), is_lower_hex);
  for (std::size_t byte = 0; byte != digits / 2; ++byte) {
    item.numbers.push_back(scanner.take_hex(2));
  }
  scanner.skip(digits % 2);
  return digits == wanted;
}

bool read_fault_block(Scanner& scanner, const Form& /*form*/, Item& item) {
  scanner.read("heapvet: ");
  item.is_hedged = scanner.accept("probably ");
  return scanner.read("block %a of %u bytes");
}

bool read_actor(Scanner& scanner, const Form& form, Item& item) {
  scanner.read(form.anchor);
  if (!read_addresses(scanner, item)) {
    return false;
  }
  if (!scanner.rest().starts_with('i')) {
    return !item.callers.empty();
  }
  item.ends_in_short_address = false;
  return scanner.read("in task \"") && read_task_name(scanner, item);
}

bool read_site(Scanner& scanner, const Form& form, Item& item) {
  scanner.read(form.anchor);
  if (!scanner.read(" %u bytes in %u blocks")) {
    item.numbers.clear();
    return false;
  }
  return scanner.read(",") && read_owner(scanner, item);
}

bool read_owned(Scanner& scanner, const Form& form, Item& item) {
  scanner.read(form.anchor);
  if (!scanner.read(form.rest)) {
    item.numbers.clear();
    return false;
  }
  return read_owner(scanner, item);
}

bool read_failure(Scanner& scanner, const Form& form, Item& item) {
  using enum model::Shortage;
  scanner.read(form.anchor);
  if (!scanner.read(" %u bytes with caps %w: ")) {
    item.numbers.clear();
    return false;
  }
  for (const auto& [name, shortage] : {std::pair{"fragmented", fragmented},
                                       {"exhausted", exhausted},
                                       {"wrong-capabilities", wrong_capabilities}}) {
    if (scanner.rest().starts_with(*name)) {
      item.numbers.push_back(static_cast<std::uint64_t>(shortage));
      return scanner.read(name);
    }
  }
  return false;
}

bool is_quoted_by_heapvet(std::string_view before) {
  if (before.ends_with("the firmware aborted: ")) {
    return true;
  }
  // A logger may have "heapvet" for its tag.
  const std::size_t start = before.rfind("heapvet: ");
  if (start == npos || find_log_message(before) != before.size()) {
    return false;
  }
  const std::string_view words = before.substr(start + mark.size() + 1);
  return !words.empty() && is_name_character(words.front()) &&
         (words.ends_with(' ') || words.ends_with('"'));
}

}  // namespace heapvet::read::log
