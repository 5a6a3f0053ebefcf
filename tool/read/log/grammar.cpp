#include "tool/read/log/grammar.hpp"

#include <algorithm>
#include <array>

#include "tool/read/log/characters.hpp"

namespace heapvet::read::log {
namespace {

using What = model::Corruption::What;

bool is_at_end(const Scanner& scanner) {
  const std::string_view rest = trim_left(scanner.rest());
  return rest.empty() || starts_log_message(rest);
}

/// A host's libraries lie high, wherever its heap and its program do.
std::size_t digits_of_caller(std::string_view text, std::size_t usual_digits) {
  constexpr std::size_t host_digits = 12;
  const bool is_host = text.starts_with("55") || text.starts_with("56") || text.starts_with('7');
  return is_host ? host_digits : usual_digits;
}

/// Reads addresses joined by colons.
bool read_call_stack(Scanner& scanner, std::size_t usual_digits, std::vector<model::Address>& stack,
                     Item& item) {
  item.ends_in_short_address = false;
  while (stack.size() != most_frames) {
    const std::size_t start = scanner.position();
    if (scanner.accept("(nil)")) {
      stack.push_back(0);
    } else if (scanner.read("0x")) {
      const std::string_view rest = scanner.rest();
      const std::size_t digits = digits_of_caller(rest, usual_digits);
      std::size_t count = leading(rest.substr(0, digits), is_lower_hex);
      count -= count != 0 && rest.substr(count - 1).starts_with("freed") ? 1U : 0U;
      // An empty slot is "0x0", and no other digit can follow that.
      if (count < digits && rest.starts_with('0')) {
        count = leading(rest.substr(0, count), [](char c) { return c == '0'; });
      }
      if (count == 0) {
        return false;
      }
      stack.push_back(scanner.take_hex(count));
      item.ends_in_short_address = count < digits && stack.back() != 0;
    } else {
      return scanner.position() == start;
    }
    if (!scanner.read(":")) {
      break;
    }
    item.ends_in_short_address = false;
  }
  return true;
}

/// Reads what follows a record's cycle count.
bool read_parties(Scanner& scanner, std::size_t digits, Item& item) {
  scanner.read(" ");
  if (scanner.rest().starts_with('c') &&
      !(scanner.read("caller ") && read_call_stack(scanner, digits, item.callers, item))) {
    return false;
  }
  scanner.read(" ");
  const std::size_t start = scanner.position();
  if (!scanner.read("freed")) {
    return scanner.position() == start || !is_at_end(scanner);
  }
  const bool is_own_word = !scanner.rest().starts_with(' ') || is_at_end(scanner);
  if (scanner.read(" by ") && scanner.rest().starts_with('0')) {
    item.is_freed = true;
    return read_call_stack(scanner, digits, item.freed_by, item);
  }
  item.is_freed = is_own_word || is_at_end(scanner);
  return true;
}

struct CorruptionForm {
  What what;
  /// Enough to tell it from the others.
  std::string_view start;
  /// Has the address as its first %p or %w, and the value found as its last %w.
  std::string_view rest;
};

constexpr auto corruption_forms = std::to_array<CorruptionForm>({
    {What::head, "Bad h", "ead at %p. Expected %w got %w"},
    {What::tail, "Bad t", "ail at %p. Expected %w got %w"},
    {What::size, "Size", " at %p expected <=%w got %w"},
    {What::fill_word, "Invalid", " data at %p. Expected 0x"},
    // The integrity check of v3 and v4.0 to v4.2.
    {What::structure, "Block", " %p"},
    {What::structure, "Free block", " %p"},
    {What::structure, "Last block", " %p"},
    {What::structure, "Prev free block", " %p"},
    {What::structure, "Two adjacent", " free blocks found, %p"},
});

bool read_fill(Scanner& scanner, Item& item) {
  const std::string_view rest = scanner.rest();
  if (leading(rest, is_lower_hex) != 2 || rest.size() == 2) {
    return scanner.read("%W got %w");
  }
  item.numbers.push_back(scanner.take_hex(2));
  if (!scanner.read(" got 0x")) {
    return false;
  }
  item.damage = What::fill_byte;
  const std::size_t count = leading(scanner.rest().substr(0, 2), is_lower_hex);
  const std::uint64_t found = scanner.take_hex(count);
  if (count == 2) {
    item.numbers.push_back(found);
  }
  return count == 2;
}

/// Reads "multi_heap.c:432 detected at 0x3ffc8d44", whatever the file is called.
bool read_detected_at(Scanner& scanner, Item& item) {
  const std::string_view name = scanner.rest().substr(0, 40);
  scanner.skip(leading(name.substr(0, find_log_message(name)),
                       [](char c) { return is_letter(c) || c == '_' || c == '.'; }));
  const bool has_line = scanner.read(":%u detected at ");
  item.numbers.clear();
  return has_line && scanner.read("%p");
}

/// The length of `text` up to the bracket that closes the one before it, or npos.
std::size_t bracketed_length(std::string_view text) {
  int depth = 1;
  bool is_quoted = false;
  for (std::size_t at = 0; at != text.size(); ++at) {
    is_quoted = is_quoted != (text[at] == '"');
    depth += !is_quoted && text[at] == '(' ? 1 : 0;
    if (!is_quoted && text[at] == ')' && --depth == 0) {
      return at;
    }
  }
  return npos;
}

bool skip_all(Scanner& scanner) {
  scanner.skip(scanner.rest().size());
  return false;
}

/// Where the number of "file:12" or "file line 12" starts. Sets the length of the file's name.
std::size_t find_line_number(std::string_view text, std::size_t& file_length) {
  for (std::size_t at = 0; at + 1 < text.size(); ++at) {
    std::size_t number = at + 1;
    if (text[at] == ' ' && text.substr(at).starts_with(" line ")) {
      number = at + 6;
    } else if (text[at] != ':') {
      continue;
    }
    if (number < text.size() && (is_digit(text[number]) || text[number] == '?')) {
      file_length = at;
      return number;
    }
  }
  return npos;
}

/// GDB puts the arguments' values after the name.
std::string_view without_arguments(std::string_view function) {
  const std::size_t start = function.find(" (");
  const bool are_values =
      start != npos && (function.substr(start) == " ()" || function.find('=', start) != npos);
  return are_values ? function.substr(0, start) : function;
}

}  // namespace

bool read_record(Scanner& scanner, const Form& /*form*/, Item& item) {
  scanner.read("bytes (@ ");
  const std::size_t start = scanner.position();
  const bool has_address = scanner.read("%p");
  const std::size_t digits = scanner.position() - start - 2;
  // Only the character after an address shows that it has all its digits and no others.
  if (!has_address || !(scanner.rest().starts_with(',') || scanner.rest().starts_with(')'))) {
    item.numbers.clear();
    return false;
  }
  if (scanner.read(", ")) {
    const bool is_external = scanner.rest().starts_with('P');
    if (!scanner.read(is_external ? "PSRAM" : "Internal")) {
      return false;
    }
    item.memory = is_external ? model::MemoryType::psram : model::MemoryType::internal;
  }
  if (!scanner.read(") allocated CPU %u c")) {
    item.numbers.resize(1);
    return false;
  }
  return scanner.read("count %w") && read_parties(scanner, digits, item);
}

bool read_record_tail(Scanner& scanner, const Form& /*form*/, Item& item) {
  if (!scanner.read("ccount %w")) {
    return false;
  }
  const bool has_caller = trim_left(scanner.rest()).starts_with("caller");
  return read_parties(scanner, 8, item) && (has_caller || item.is_freed);
}

bool read_freed_by(Scanner& scanner, const Form& /*form*/, Item& item) {
  scanner.read("freed by ");
  const bool is_from_host = leading(scanner.rest().substr(2), is_lower_hex) == 12;
  return read_call_stack(scanner, is_from_host ? 12 : 8, item.freed_by, item);
}

bool read_corruption(Scanner& scanner, const Form& /*form*/, Item& item) {
  scanner.accept("CORRUPT HEAP: ");
  const std::size_t start = scanner.position();
  std::size_t furthest = start;
  for (const CorruptionForm& form : corruption_forms) {
    if (scanner.read(form.start)) {
      item.damage = form.what;
      const bool is_whole =
          scanner.read(form.rest) && (form.what != What::fill_word || read_fill(scanner, item));
      if (item.numbers.size() >= 2) {
        item.numbers.erase(item.numbers.begin() + 1);
      }
      return is_whole;
    }
    furthest = std::max(furthest, scanner.position());
    scanner.move_to(start);
  }
  const bool is_whole = read_detected_at(scanner, item);
  scanner.move_to(std::max(furthest, scanner.position()));
  return is_whole;
}

bool read_assertion(Scanner& scanner, const Form& /*form*/, Item& item) {
  scanner.read("assert failed: ");
  const std::string_view text = scanner.rest();
  for (std::size_t colon = text.find(':'); colon != npos; colon = text.find(':', colon + 1)) {
    Scanner after{text.substr(colon), nullptr};
    if (!after.read(":%u (")) {
      continue;
    }
    // A C++ function comes with its signature, spaces and all.
    const std::size_t space = text.rfind(' ', colon);
    item.function = text.substr(0, space == npos ? 0 : space);
    item.file = text.substr(space + 1, colon - space - 1);
    const std::size_t length = bracketed_length(after.rest());
    item.words = after.rest().substr(0, length);
    if (length == npos) {
      return skip_all(scanner);
    }
    scanner.skip(colon + after.position() + length + 1);
    return true;
  }
  if (const std::size_t space = text.find(' '); space != npos) {
    item.function = text.substr(0, space);
  }
  return skip_all(scanner);
}

bool read_old_assertion(Scanner& scanner, const Form& form, Item& item) {
  scanner.read(form.anchor);
  const std::string_view text = scanner.rest();
  std::size_t quote = text.find('"');
  while (quote != npos && !Scanner{text.substr(quote), nullptr}.read("\" failed:")) {
    quote = text.find('"', quote + 1);
  }
  if (quote == npos) {
    // So far it may be any sentence with a quotation in it.
    item.kind = Kind::other;
    return skip_all(scanner);
  }
  scanner.skip(quote);
  item.words = text.substr(0, quote);
  if (!scanner.read("\" failed: file \"")) {
    return false;
  }
  const std::size_t length = scanner.rest().find('"');
  if (length == npos) {
    return skip_all(scanner);
  }
  item.file = scanner.rest().substr(0, length);
  scanner.skip(length);
  if (!scanner.read("\", line %u, function: ")) {
    return false;
  }
  // A C++ function comes with its signature, so the name runs to the end of the line.
  const std::string_view name = scanner.rest().substr(0, scanner.rest().find("abort() was"));
  item.function = trim_right(name);
  scanner.skip(name.size());
  return !item.function.empty();
}

bool read_old_panic(Scanner& scanner, const Form& form, Item& item) {
  scanner.read(form.anchor);
  scanner.read(" ");
  const std::string_view text = scanner.rest();
  const std::string_view cause =
      text.substr(0, std::min(text.find("occurred"), leading(text, is_letter)));
  item.words = cause;
  scanner.skip(cause.size());
  return scanner.read(" occurred on core %u");
}

bool read_abort(Scanner& scanner, const Form& form, Item& item) {
  scanner.read(form.anchor);
  item.words = form.anchor;
  if (!scanner.read(" at PC ")) {
    return false;
  }
  const std::string_view pc = scanner.rest().substr(0, 10);
  if (!scanner.read("%w on core %u")) {
    return false;
  }
  item.words.append(" at PC ").append(pc).append(" on core " + std::to_string(item.numbers[1]));
  return true;
}

bool read_sentence(Scanner& scanner, const Form& /*form*/, Item& item) {
  const std::string_view text = scanner.rest();
  const std::size_t end = text.find_first_of(".!");
  item.words = text.substr(0, end);
  scanner.skip(end == npos ? text.size() : end + 1);
  return end != npos;
}

bool read_alone(Scanner& scanner, const Form& form, Item& item) {
  scanner.read(form.anchor);
  item.kind = is_at_end(scanner) ? form.kind : Kind::other;
  return true;
}

bool read_stack_row(Scanner& scanner, const Form& /*form*/, Item& item) {
  constexpr std::size_t words_in_row = 8;
  scanner.read("%W:");
  while (item.numbers.size() <= words_in_row) {
    if (!scanner.read(" %w")) {
      return false;
    }
  }
  return true;
}

bool read_backtrace(Scanner& scanner, const Form& form, Item& item) {
  scanner.read(form.anchor);
  while (item.callers.size() != most_frames) {
    scanner.read(" ");
    const std::size_t start = scanner.position();
    // A decoded line may follow on the same line, if the line ends were lost.
    if (Scanner{scanner.rest(), nullptr}.read("%w: %n") && scanner.rest()[11] == ' ') {
      break;
    }
    if (!scanner.read("%w")) {
      return scanner.position() == start && !item.callers.empty();
    }
    item.callers.push_back(item.numbers.back());
    if (scanner.read(":") && !scanner.read("%w")) {
      return false;
    }
  }
  return true;
}

bool read_raw_block(Scanner& scanner, const Form& /*form*/, Item& item) {
  if (!scanner.read("Block %p data, size: %u bytes, Free: ")) {
    return false;
  }
  item.is_freed = scanner.rest().starts_with('Y');
  return scanner.read(item.is_freed ? "Yes" : "No");
}

bool read_decoded(Scanner& scanner, const Form& form, Item& item) {
  scanner.read(form.anchor);
  const std::string_view text = scanner.rest();
  if (text.starts_with("?? ??:0")) {
    item.numbers.push_back(0);
    return scanner.read("?? ??:0");
  }
  const std::size_t at = text.find(" at ");
  if (const std::size_t rom = text.substr(0, at).find(" in ROM"); rom != npos) {
    item.function = text.substr(0, rom);
    item.numbers.push_back(0);
    scanner.skip(rom);
    return scanner.read(" in ROM");
  }
  const std::string_view place = at == npos ? std::string_view{} : text.substr(at + 4);
  std::size_t file_length = 0;
  const std::size_t number = find_line_number(place, file_length);
  if (number == npos) {
    return skip_all(scanner);
  }
  const std::string_view function = without_arguments(text.substr(0, at));
  const std::string_view file = place.substr(0, file_length);
  item.function = function == "??" ? "" : function;
  item.file = file == "??" ? "" : file;
  scanner.skip(at + 4 + number);
  if (!scanner.read("%u")) {
    item.numbers.push_back(0);
    scanner.read("?");
  }
  return true;
}

bool read_elf_hash(Scanner& scanner, const Form& /*form*/, Item& item) {
  constexpr std::size_t all_digits = 64;
  constexpr std::size_t fewest_digits = 6;
  scanner.read("ELF file SHA256: ");
  std::string_view text = scanner.rest().substr(0, all_digits + 4);
  text = text.substr(0, std::min(find_log_message(text), all_digits));
  const std::size_t count = leading(text, is_hex);
  for (const char digit : text.substr(0, count)) {
    item.words += static_cast<char>(digit | 0x20);
  }
  scanner.skip(count);
  // A word that broke in may have begun like a digit.
  return count >= fewest_digits && (count == text.size() || !is_letter(text[count]));
}

}  // namespace heapvet::read::log
