#include "tool/read/log/item_finder.hpp"

#include <algorithm>
#include <charconv>
#include <cstdint>
#include <utility>

#include "tool/read/log/characters.hpp"
#include "tool/read/log/library_grammar.hpp"

namespace heapvet::read::log {
namespace {

constexpr std::size_t longest_item_bytes = 8192;
constexpr std::size_t longest_stub_bytes = 256;
constexpr std::size_t longest_anchor_bytes = 72;
constexpr std::size_t most_lines_waited = 32;
/// How many characters of an interruption may have fitted the item by chance.
constexpr std::size_t most_chance_matches = 6;
constexpr std::size_t size_columns = 6;
constexpr std::size_t most_size_digits = 10;

/// The number of the "#2" that `text` ends with.
std::optional<std::uint8_t> frame_number_after(std::string_view text) {
  text = trim_right(text);
  const std::size_t mark = text.find_last_not_of("0123456789");
  std::uint8_t number = 0;
  const bool is_numbered =
      mark != npos && text[mark] == '#' &&
      std::from_chars(text.data() + mark + 1, text.data() + text.size(), number).ec == std::errc{};
  return is_numbered ? std::optional{number} : std::nullopt;
}

/// These anchors never occur in the later part of another item, so no join need be tried.
bool is_fresh_start(const Form& form) {
  return form.kind == Kind::record || form.kind == Kind::decoded || form.kind == Kind::freed_by ||
         form.kind == Kind::raw_block || form.kind == Kind::task_block;
}

bool is_librarys(const Form& form) {
  return form.anchor.starts_with("heapvet:");
}

/// Whether the short address at the end of `stack` can be whole, as a host program's are.
bool is_from_host(const std::vector<model::Address>& stack) {
  constexpr model::Address lowest_chip_code = 0x10000000;
  const auto is_hosts = [](model::Address pc) {
    return pc != 0 && (pc < lowest_chip_code || pc > UINT32_MAX);
  };
  return stack.size() == 1 ? stack.front() < lowest_chip_code / 16
                           : std::any_of(stack.begin(), std::prev(stack.end()), is_hosts);
}

/// What stands before these anchors is the line's prefix and nothing more.
bool shows_prefix(const Form& form) {
  switch (form.kind) {
    case Kind::record_tail:
    case Kind::total_frees:
    case Kind::dump_duplicates:
    case Kind::dump_overflow:
    case Kind::fault_address:
    case Kind::task_block:
    case Kind::boot:
      return false;
    default:
      return form.lead != Lead::table_cell;
  }
}

bool is_number(std::string_view text) {
  return !text.empty() && leading(text, is_digit) == text.size();
}

/// Digits with other output right after them may be the first of a record's size.
bool starts_with_stray_digits(std::string_view text) {
  text = trim_left(text);
  const std::size_t digits = leading(text, is_digit);
  return digits != 0 && digits < text.size() && !text.starts_with("0x") &&
         (is_letter(text[digits]) || text[digits] == '[');
}

std::string_view cell_before(std::string_view text) {
  for (const std::string_view bar : table_bars) {
    if (trim_right(text).ends_with(bar)) {
      text = trim_right(text);
      text.remove_suffix(bar.size());
      const std::size_t start = text.rfind(bar);
      return start == npos ? std::string_view{} : trim(text.substr(start + bar.size()));
    }
  }
  return {};
}

}  // namespace

void ItemFinder::add(const Line& line) {
  margin_.add(line);
  is_same_line_ = std::exchange(line_, line.number) == line.number;
  is_line_cut_ = line.is_cut;
  const std::optional<Anchor> anchor = find_anchor(line.text, 0);
  if (find_after_stubs(line.text, anchor.has_value())) {
    return;
  }
  // The end of the library's "by 0x... in task" looks like a frame of GDB's.
  const bool may_be_tail = anchor && anchor->form->kind == Kind::decoded &&
                           opening_.form != nullptr && is_librarys(*opening_.form) &&
                           Scanner{line.text.substr(anchor->start), nullptr}.read("%p in");
  const bool is_fresh = anchor && is_fresh_start(*anchor->form) && !is_same_line_ && !may_be_tail;
  if (opening_.form == nullptr || is_fresh || !continue_item(line.text, anchor.has_value())) {
    find_items(line.text, anchor, 0);
  }
}

void ItemFinder::pause() {
  if (item_.is_whole) {
    close();
  }
}

void ItemFinder::finish() {
  close();
}

bool ItemFinder::find_after_stubs(std::string_view line, bool has_anchor) {
  if (stub_.text.empty() && message_stub_.text.empty()) {
    return false;
  }
  const std::string_view body = prefix_.strip(line);
  return !body.empty() && (find_across_break(stub_, body, has_anchor) ||
                           find_across_break(message_stub_, body, has_anchor));
}

bool ItemFinder::find_across_break(const Stub& stub, std::string_view body, bool has_anchor) {
  const std::size_t seam = stub.text.size();
  if (seam == 0) {
    return false;
  }
  across_break_.assign(stub.text).append(body.substr(0, longest_anchor_bytes));
  std::optional<Anchor> anchor = find_anchor(
      across_break_, seam - std::min(seam, longest_anchor_bytes), has_anchor ? npos : seam);
  if (!anchor || (anchor->start >= seam && !leads_up_to(stub, *anchor))) {
    return false;
  }
  const bool lost_space = anchor->form->kind == Kind::decoded && !stub.is_interrupted &&
                          is_letter(stub.text.back()) && body.starts_with("at ");
  across_break_.assign(stub.text).append(lost_space ? " " : "").append(body);
  // A line that just fills the width looks wrapped, but a number after it starts afresh.
  if (const std::size_t piece = stub.last_piece;
      anchor->form->lead == Lead::number && piece != 0 && piece < anchor->start &&
      !is_digit(across_break_[piece - 1]) &&
      is_number(trim(std::string_view{across_break_}.substr(piece, anchor->start - piece)))) {
    across_break_.erase(0, piece);
    anchor->start -= piece;
  }
  if (stray_line_ >= stub.line) {
    stray_line_ = 0;
  }
  const model::LineNumber line = std::exchange(line_, stub.line);
  are_sizes_padded_ = false;
  const std::size_t end = open(across_break_, *anchor, 0);
  line_ = line;
  find_items(across_break_, find_anchor(across_break_, end), end);
  return true;
}

/// Whether the stub holds what belongs before an anchor that is whole on the next line.
bool ItemFinder::leads_up_to(const Stub& stub, const Anchor& anchor) {
  const std::string_view lead = std::string_view{across_break_}.substr(0, anchor.start);
  const std::string_view later = lead.substr(stub.text.size());
  if (anchor.form->lead == Lead::table_cell) {
    return cell_before(later).empty();
  }
  if (anchor.form->lead == Lead::nothing) {
    if (!has_seen_start_ && margin_.was_wrapped()) {
      prefix_.learn(lead);
    }
    return false;
  }
  const std::string_view last_piece = std::string_view{stub.text}.substr(stub.last_piece);
  const bool stands_alone = stub.last_piece != 0 && !is_digit(stub.text[stub.last_piece - 1]);
  const std::string_view earlier = trim(prefix_.strip(stands_alone ? last_piece : stub.text));
  if (trim(later).empty() || (earlier.empty() && is_number(trim(later)))) {
    return true;
  }
  if (!is_digit(stub.text.back()) || !is_digit(later.front())) {
    return false;
  }
  if (is_number(earlier) && (stub.is_interrupted || margin_.was_wrapped())) {
    return true;
  }
  // The digits before the break may or may not be the first of this number.
  if (is_number(earlier) || (has_mended_wrap_ && margin_.was_wrapped())) {
    stray_line_ = line_;
  }
  return false;
}

void ItemFinder::find_items(std::string_view text, std::optional<Anchor> anchor, std::size_t from) {
  while (anchor) {
    from = open(text, *anchor, from);
    anchor = find_anchor(text, from);
  }
  const std::string_view rest = text.substr(from);
  if (trim_left(rest).empty() && from != 0) {
    return;
  }
  if (from == 0 && opening_.form != nullptr) {
    wait_over(trim_left(prefix_.strip(text)));
  }
  sink_.on_other_text(rest.size());
  keep_stub(rest, from == 0);
}

std::size_t ItemFinder::open(std::string_view text, const Anchor& anchor, std::size_t from) {
  close();
  const Form& form = *anchor.form;
  const std::string_view before = text.substr(0, anchor.start);
  const std::string_view own = text.substr(anchor.start, longest_item_bytes);
  const std::size_t length = std::max(read_item(form, own, item_), std::size_t{1});
  item_.line = line_;
  item_.leading_number.reset();
  item_.frame_number = form.kind == Kind::decoded ? frame_number_after(before) : std::nullopt;
  const std::size_t lead =
      form.lead == Lead::number ? read_leading_number(before, from) : anchor.start;
  if (form.lead == Lead::table_cell) {
    item_.words =
        cell_before(before.substr(before.size() - std::min(before.size(), longest_stub_bytes)));
  }
  // ESP-IDF prints these words bare. In a log message they are the program's own.
  if (form.kind == Kind::allocation_abort &&
      find_log_message(before.substr(from)) != before.size() - from) {
    item_.kind = Kind::other;
  }
  const bool is_quoted = !is_librarys(form) &&
                         is_quoted_by_heapvet(before.substr(std::max(
                             from, before.size() - std::min(before.size(), longest_stub_bytes))));
  if (is_quoted) {
    item_.kind = Kind::other;
    forget_stubs();
    return anchor.start + length;
  }
  if (from == 0 && shows_prefix(form) && (form.lead != Lead::number || item_.leading_number)) {
    prefix_.learn(before.substr(0, lead));
    has_seen_start_ = true;
  }
  forget_stubs();
  text_ = own.substr(0, length);
  await_more(form, text.substr(anchor.start + length));
  return anchor.start + length;
}

std::size_t ItemFinder::read_leading_number(std::string_view before, std::size_t from) {
  const std::string_view through = trim_right(before);
  const std::size_t start = through.find_last_not_of("0123456789") + 1;
  const std::string_view lead = through.substr(0, start);
  const std::size_t digits = through.size() - start;
  const std::size_t padding = lead.size() - trim_right(lead).size();
  const bool fills_field = padding + digits >= size_columns && (padding >= 2 || are_sizes_padded_);
  bool is_sure = digits != 0 && digits <= most_size_digits && start >= from &&
                 (digits == 1 || through[start] != '0') &&
                 ((fills_field && padding != 0) || is_sure_start(lead, from)) &&
                 (fills_field || stray_line_ == 0);
  if (item_.kind == Kind::record) {
    // A field that is narrower than those before it has lost its start.
    is_sure = is_sure && (fills_field || !are_sizes_padded_ || from != 0);
    are_sizes_padded_ = fills_field && item_.memory != model::MemoryType::unknown;
  } else {
    are_sizes_padded_ = false;
  }
  if (is_sure) {
    std::uint64_t value = 0;
    for (const char digit : through.substr(start)) {
      value = value * 10 + static_cast<std::uint64_t>(digit - '0');
    }
    item_.leading_number = value;
  }
  return start;
}

/// Whether digits after `lead` cannot be the end of some other output that lacks a line end.
bool ItemFinder::is_sure_start(std::string_view lead, std::size_t from) const {
  if (from != 0 && trim_left(lead.substr(from)).empty()) {
    return lead.ends_with(' ') || lead.ends_with(')');
  }
  const std::string_view other = trim_right(prefix_.strip(lead));
  if (leading(trim_left(other), is_beyond_ascii) == trim_left(other).size()) {
    return true;
  }
  const char last = other.back();
  if (lead.ends_with(' ')) {
    return !has_seen_start_ || !is_letter(last);
  }
  const bool follows_digit = other.size() > 1 && is_digit(other[other.size() - 2]);
  return std::string_view{"]>|)\"'"}.find(last) != npos ||
         (!has_seen_start_ && !follows_digit && (last == ':' || last == ',' || last == ';'));
}

void ItemFinder::wait_over(std::string_view other) {
  const bool is_broken = !item_.is_whole || opening_.is_interrupted || starts_log_message(other) ||
                         trim_right(text_).ends_with("caller");
  if (!other.empty() && (!is_broken || ++opening_.lines_waited == most_lines_waited)) {
    close();
  }
}

bool ItemFinder::may_continue() const {
  const Form& form = *opening_.form;
  const bool is_next_line = opening_.lines_waited == 0;
  if (opening_.is_interrupted || is_same_line_) {
    return true;
  }
  if (!item_.is_whole) {
    return is_next_line || !is_in_text();
  }
  if (form.ending == Ending::list) {
    // The start of a decoded line looks like one more caller.
    return !is_line_cut_ || margin_.was_wrapped();
  }
  return is_next_line && (form.kind == Kind::assertion || margin_.was_reached());
}

bool ItemFinder::continue_item(std::string_view line, bool has_anchor) {
  if (!may_continue() || (is_in_text() && has_anchor && !is_same_line_)) {
    return false;
  }
  const std::string_view body = prefix_.strip(line);
  if (trim_left(body).empty()) {
    text_ +=
        is_in_text() && body.size() == line.size() && text_.size() < longest_item_bytes ? " " : "";
    return true;
  }
  if (is_in_text()) {
    return continue_text(body);
  }
  const std::size_t most_dropped = opening_.is_interrupted ? most_chance_matches : 0;
  for (std::size_t dropped = 0; dropped <= most_dropped && dropped < text_.size(); ++dropped) {
    if (try_piece(trim_left(body), "", dropped)) {
      return true;
    }
  }
  return body.size() != line.size() && try_piece(trim_left(line), "", 0);
}

bool ItemFinder::continue_text(std::string_view body) {
  const bool is_direct = opening_.is_interrupted || is_same_line_;
  // A wrap between words drops the space.
  bool lost_space = !is_direct && margin_.broke_before(std::min(body.find(' '), body.size()));
  if (opening_.form->kind == Kind::decoded || opening_.form->kind == Kind::inlined) {
    lost_space = lost_space || text_.ends_with(" at") || body.starts_with("at ") ||
                 body.starts_with("line ") || (text_.ends_with(" line") && is_digit(body.front()));
    // Decoders print some frames with no place, and the next line's must not become theirs.
    if (!is_direct && !lost_space && !margin_.was_reached()) {
      return false;
    }
  } else if (!is_direct && item_.is_whole && !margin_.was_nearly_wrapped()) {
    // Any text would fit the end of an assertion, where a C++ function may lack its signature.
    return body.find("::") != npos && body.ends_with(')') && try_piece(body, " ", 0);
  }
  lost_space = lost_space && !text_.ends_with(' ') && !body.starts_with(' ');
  return (lost_space && try_piece(body, " ", 0)) || try_piece(body, "", 0);
}

bool ItemFinder::try_piece(std::string_view piece, std::string_view separator,
                           std::size_t dropped) {
  const Form& form = *opening_.form;
  const std::string_view kept = std::string_view{text_}.substr(0, text_.size() - dropped);
  trial_text_.assign(is_in_text() ? kept : trim_right(kept)).append(separator);
  const std::size_t seam = trial_text_.size();
  if (seam >= longest_item_bytes || starts_log_message(piece)) {
    return false;
  }
  trial_text_.append(piece.substr(0, longest_item_bytes));
  // Readers rely on the anchor, and the characters dropped may have been part of it.
  if (dropped != 0 && !Scanner{trial_text_, nullptr}.read(form.anchor)) {
    return false;
  }
  const std::size_t length = read_item(form, trial_text_, trial_item_);
  // Letters of the interruption could pass for the further digits of a host's address.
  const bool is_stretched = opening_.is_interrupted && !is_librarys(form) &&
                            item_.numbers.empty() && trial_item_.number(0).value_or(0) > UINT32_MAX;
  if (length <= seam || is_stretched) {
    return false;
  }
  const std::size_t used = length - seam;
  const std::string_view rest = trim_left(piece.substr(used));
  if (!rest.empty() && !starts_log_message(rest) && !is_proven(piece, used)) {
    return false;
  }
  has_mended_wrap_ = has_mended_wrap_ || (!opening_.is_interrupted && margin_.was_wrapped());
  trial_item_.line = item_.line;
  trial_item_.leading_number = item_.leading_number;
  trial_item_.frame_number = item_.frame_number;
  if (form.lead == Lead::table_cell) {
    trial_item_.words = item_.words;
  }
  std::swap(item_, trial_item_);
  text_.assign(trial_text_, 0, length);
  await_more(form, piece.substr(used));
  if ((form.has_text || item_.is_in_text) && !item_.is_whole && rest.empty()) {
    // Any text fits an unfinished name, and so would the first half of another anchor.
    keep_stub(form.has_text ? piece : piece.substr(piece.find('"') + 1), true);
    return true;
  }
  forget_stubs();
  find_items(piece, find_anchor(piece, used), used);
  return true;
}

/// Something unknown follows the `used` part of the piece, so that part has to show that it is
/// not just that thing's start.
bool ItemFinder::is_proven(std::string_view piece, std::size_t used) const {
  const Form& form = *opening_.form;
  const std::string_view rest = trim_left(piece.substr(used));
  const bool is_trailer =
      rest.starts_with("...") || rest.starts_with('(') || rest.starts_with("|<") ||
      (rest.size() <= 3 && !is_alphanumeric(rest.front()) && rest.front() != ':');
  if (is_same_line_ ||
      (trial_item_.is_whole &&
       (is_trailer || (form.kind == Kind::total_allocations && rest.starts_with('t'))))) {
    return true;
  }
  if (!item_.is_whole && trial_item_.is_whole &&
      (form.ending != Ending::list || !is_alphanumeric(rest.front()))) {
    return true;
  }
  return used > most_chance_matches &&
         (!find_anchor(piece, 0, used) || (!item_.is_whole && used > 2 * most_chance_matches));
}

void ItemFinder::await_more(const Form& form, std::string_view rest) {
  opening_ = {&form, !trim_left(rest).empty() || is_line_cut_};
  // A number or a name is at its end, unless another task's message came right after it.
  const bool has_ended =
      form.ending == Ending::closed || item_.is_closed ||
      (form.ending == Ending::loose && !rest.empty() && !starts_log_message(rest));
  if (item_.is_whole && has_ended) {
    close();
  }
}

void ItemFinder::close() {
  if (opening_.form == nullptr) {
    return;
  }
  std::vector<model::Address>& stack = item_.freed_by.empty() ? item_.callers : item_.freed_by;
  if (item_.ends_in_short_address) {
    // Code on an ESP32 lies at 0x4xxxxxxx. On other chips, a short address can be whole.
    const std::size_t digits = text_.rfind("0x") + 2;
    if (opening_.is_interrupted || (text_[digits] == '4' && !is_from_host(stack))) {
      stack.pop_back();
      item_.is_whole = false;
    }
  }
  opening_ = {};
  sink_.on_item(item_);
}

void ItemFinder::keep_stub(std::string_view text, bool is_whole_line) {
  const std::string_view body = is_whole_line ? prefix_.strip(text) : text;
  const std::size_t own = find_log_message(body);
  const bool has_message = own != body.size();
  const bool follows_wrap = is_whole_line && margin_.was_nearly_wrapped();
  const bool has_stray_digits = is_whole_line && starts_with_stray_digits(body);
  if (has_stray_digits && !(follows_wrap && has_mended_wrap_)) {
    stray_line_ = line_;
  }
  if (follows_wrap && !has_message && !message_stub_.text.empty()) {
    std::swap(stub_, message_stub_);
  }
  message_stub_.text.clear();
  if (has_message && margin_.is_nearly_reached()) {
    message_stub_.add(body.substr(own), line_);
  }
  if (own != 0) {
    if (!follows_wrap || stub_.is_interrupted || (has_stray_digits && has_message)) {
      stub_.text.clear();
    }
    stub_.add(body.substr(0, own), line_);
  }
  stub_.is_interrupted = stub_.is_interrupted || has_message;
}

void ItemFinder::forget_stubs() {
  stub_.text.clear();
  message_stub_.text.clear();
  stray_line_ = 0;
}

void ItemFinder::Stub::add(std::string_view piece, model::LineNumber number) {
  if (text.size() > longest_stub_bytes) {
    text.erase(0, text.size() - longest_stub_bytes / 2);
    line = number;
  } else if (text.empty()) {
    line = number;
  }
  last_piece = text.size();
  text += piece.substr(piece.size() - std::min(piece.size(), longest_stub_bytes));
  is_interrupted = false;
}

}  // namespace heapvet::read::log
