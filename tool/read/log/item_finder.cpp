#include "tool/read/log/item_finder.hpp"

#include <algorithm>
#include <utility>

#include "tool/read/log/characters.hpp"

namespace heapvet::read::log {
namespace {

constexpr std::size_t npos = std::string_view::npos;
constexpr std::size_t longest_item_bytes = 8192;
constexpr std::size_t longest_stub_bytes = 256;
constexpr std::size_t longest_anchor_bytes = 72;
constexpr std::size_t most_lines_waited = 32;
/// How many characters of an interruption may have fitted the item by chance.
constexpr std::size_t most_chance_matches = 6;
constexpr std::size_t size_columns = 6;
constexpr std::size_t most_size_digits = 10;

/// These anchors never occur in the later part of another item, so no join need be tried.
bool is_fresh_start(const Form& form) {
  return form.kind == Kind::record || form.kind == Kind::decoded || form.kind == Kind::freed_by ||
         form.kind == Kind::raw_block || form.kind == Kind::task_block;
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
  line_ = line.number;
  is_line_cut_ = line.is_cut;
  const std::optional<Anchor> anchor = find_anchor(line.text, 0);
  const bool is_fresh = anchor && is_fresh_start(*anchor->form);
  if (opening_.form != nullptr && !is_fresh && continue_item(line.text, anchor.has_value())) {
    return;
  }
  if (!stub_.empty() && find_across_break(prefix_.strip(line.text))) {
    return;
  }
  find_items(line.text, anchor, 0);
}

void ItemFinder::pause() {
  if (opening_.form != nullptr && item_.is_whole && !opening_.is_interrupted) {
    close();
  }
}

void ItemFinder::finish() {
  close();
}

bool ItemFinder::find_across_break(std::string_view body) {
  const std::size_t seam = stub_.size();
  across_break_.assign(stub_).append(body.substr(0, longest_anchor_bytes));
  std::optional<Anchor> anchor;
  for (std::size_t from = seam - std::min(seam, longest_anchor_bytes);
       (anchor = find_anchor(across_break_, from, seam)) && anchor->end < seam;) {
    from = anchor->start + 1;
  }
  if (!anchor) {
    // The anchor may be whole, with what stands before it on the earlier line.
    anchor = find_anchor(across_break_, seam);
    if (!anchor) {
      return false;
    }
    const std::string_view before = trim(body.substr(0, anchor->start - seam));
    const bool is_broken = is_stub_interrupted_ || margin_.was_wrapped();
    const bool is_stub_number = is_number(trim(prefix_.strip(stub_)));
    bool belongs = anchor->form->lead == Lead::table_cell && cell_before(before).empty();
    if (anchor->form->lead == Lead::number) {
      belongs = before.empty() || (is_stub_number && is_broken && is_number(before) &&
                                   is_digit(body.front()) && is_digit(stub_.back()));
      // After a prefix that is not known yet, digits at a wrap may or may not be the size's.
      if (!belongs && (is_stub_number || (margin_.was_wrapped() && is_digit(stub_.back())))) {
        has_stray_digits_ = has_stray_digits_ || is_digit(body.front());
      }
    }
    if (!belongs) {
      if (margin_.was_wrapped() && !has_seen_start_ && anchor->form->lead == Lead::nothing) {
        prefix_.learn(std::string_view{across_break_}.substr(0, anchor->start));
      }
      return false;
    }
  }
  // The digits that looked stray are the stub's own.
  has_stray_digits_ = has_stray_digits_ && stray_line_ < stub_line_;
  across_break_.assign(stub_).append(body);
  const model::LineNumber line = std::exchange(line_, stub_line_);
  const std::size_t end = open(across_break_, *anchor, 0);
  line_ = line;
  find_items(across_break_, find_anchor(across_break_, end), end);
  return true;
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
  if (from == 0 && opening_.form != nullptr && !trim_left(prefix_.strip(text)).empty() &&
      ++opening_.lines_waited == most_lines_waited) {
    close();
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
  const std::size_t lead =
      form.lead == Lead::number ? read_leading_number(before, from) : anchor.start;
  if (form.lead == Lead::table_cell) {
    item_.words =
        cell_before(before.substr(before.size() - std::min(before.size(), longest_stub_bytes)));
  }
  if (from == 0 && shows_prefix(form) && (form.lead != Lead::number || item_.leading_number)) {
    prefix_.learn(before.substr(0, lead));
    has_seen_start_ = true;
  }
  forget_stub();
  text_ = own.substr(0, length);
  opening_ = {&form, !trim_left(text.substr(anchor.start + length)).empty()};
  close_if_complete();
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
                 (fills_field || !has_stray_digits_);
  if (item_.kind == Kind::record) {
    // A field that is narrower than those before it has lost its start.
    is_sure = is_sure && (fills_field || !are_sizes_padded_ || from != 0 || line_ == stub_line_);
    are_sizes_padded_ = fills_field;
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

bool ItemFinder::may_continue() const {
  const bool is_next_line = opening_.lines_waited == 0;
  if (item_.is_whole && opening_.form->ending == Ending::loose) {
    return opening_.is_interrupted || (is_next_line && margin_.was_reached());
  }
  return !opening_.form->has_text || is_next_line || opening_.is_interrupted;
}

bool ItemFinder::continue_item(std::string_view line, bool has_anchor) {
  const Form& form = *opening_.form;
  if (!may_continue() || (form.has_text && has_anchor)) {
    return false;
  }
  const std::string_view body = prefix_.strip(line);
  if (trim_left(body).empty()) {
    text_ +=
        form.has_text && body.size() == line.size() && text_.size() < longest_item_bytes ? " " : "";
    return true;
  }
  if (form.has_text) {
    // Any text fits an unfinished name, and so would the first half of another anchor.
    if (!stub_.empty() && find_across_break(body)) {
      return true;
    }
    // A wrap between words drops the space.
    const std::size_t word = std::min(body.find(' '), body.size());
    const bool lost_space = !opening_.is_interrupted && !margin_.was_reached() &&
                            margin_.had_no_room(word + 1) && !text_.ends_with(' ');
    return (lost_space && try_piece(body, " ", 0)) || try_piece(body, "", 0);
  }
  const std::size_t most_dropped = opening_.is_interrupted ? most_chance_matches : 0;
  for (std::size_t dropped = 0; dropped <= most_dropped && dropped < text_.size(); ++dropped) {
    if (try_piece(trim_left(body), "", dropped)) {
      return true;
    }
  }
  return body.size() != line.size() && try_piece(trim_left(line), "", 0);
}

bool ItemFinder::try_piece(std::string_view piece, std::string_view separator,
                           std::size_t dropped) {
  const Form& form = *opening_.form;
  const std::string_view kept = std::string_view{text_}.substr(0, text_.size() - dropped);
  trial_text_.assign(form.has_text ? kept : trim_right(kept)).append(separator);
  const std::size_t seam = trial_text_.size();
  if (seam >= longest_item_bytes || starts_log_message(piece)) {
    return false;
  }
  trial_text_.append(piece.substr(0, longest_item_bytes));
  const std::size_t length = read_item(form, trial_text_, trial_item_);
  if (length <= seam) {
    return false;
  }
  const std::size_t used = length - seam;
  const std::string_view rest = trim_left(piece.substr(used));
  if (!rest.empty() && !starts_log_message(rest)) {
    // Something unknown follows, so the piece has to prove that it is not that thing's start.
    const bool is_trailer = !is_alphanumeric(rest.front()) && rest.front() != ':' &&
                            (form.kind == Kind::backtrace || form.has_text || !item_.is_whole);
    const bool is_proven =
        (trial_item_.is_whole && is_trailer) ||
        (!item_.is_whole && trial_item_.is_whole && form.ending == Ending::closed) ||
        (used > most_chance_matches && !find_anchor(piece, 0, used)) ||
        (used > 16 && !item_.is_whole);
    if (!is_proven) {
      return false;
    }
  }
  trial_item_.line = item_.line;
  trial_item_.leading_number = item_.leading_number;
  if (form.lead == Lead::table_cell) {
    trial_item_.words = item_.words;
  }
  std::swap(item_, trial_item_);
  text_.assign(trial_text_, 0, length);
  opening_ = {&form, !rest.empty()};
  if (form.has_text && !item_.is_whole && rest.empty()) {
    keep_stub(piece, true);
    return true;
  }
  forget_stub();
  close_if_complete();
  find_items(piece, find_anchor(piece, used), used);
  return true;
}

void ItemFinder::close_if_complete() {
  if (item_.is_whole && opening_.form->ending == Ending::closed) {
    close();
  } else if (item_.ends_in_short_address && is_line_cut_) {
    opening_.is_interrupted = true;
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
    if (opening_.is_interrupted || text_[digits] == '4') {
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
  const bool is_interrupted = own != body.size();
  if (own == 0 && is_interrupted && !stub_.empty()) {
    is_stub_interrupted_ = true;
    return;
  }
  const bool extends =
      is_whole_line && !stub_.empty() && !is_stub_interrupted_ && margin_.was_reached();
  if (!extends) {
    const std::string_view start = trim_left(body);
    const std::size_t digits = leading(start, is_digit);
    if (is_whole_line && !margin_.was_wrapped() && digits != 0 && digits < start.size() &&
        (is_letter(start[digits]) || start[digits] == '[') && !start.starts_with("0x")) {
      has_stray_digits_ = true;
      stray_line_ = line_;
    }
    stub_.clear();
    stub_line_ = line_;
  }
  const std::string_view kept = body.substr(0, own);
  stub_ += kept.substr(kept.size() - std::min(kept.size(), longest_stub_bytes));
  if (stub_.size() > 2 * longest_stub_bytes) {
    stub_.erase(0, stub_.size() - longest_stub_bytes);
    stub_line_ = line_;
  }
  is_stub_interrupted_ = is_interrupted;
}

void ItemFinder::forget_stub() {
  stub_.clear();
  has_stray_digits_ = false;
}

}  // namespace heapvet::read::log
