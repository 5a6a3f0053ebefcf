#include "tool/read/log/layout.hpp"

#include <algorithm>
#include <optional>

#include "tool/read/log/characters.hpp"
#include "tool/read/log/scanner.hpp"

namespace heapvet::read::log {
namespace {

constexpr std::size_t longest_prefix_bytes = 160;
constexpr std::size_t remembered_lines = 64;
constexpr std::size_t trimmed_columns = 2;

/// What follows the start of `line` that has the shape of `sample`.
std::optional<std::string_view> after_shape(std::string_view sample, std::string_view line) {
  const bool ends_in_space = sample.ends_with(' ');
  sample = trim_right(sample);
  const bool needs_space = !sample.empty() && is_alphanumeric(sample.back());
  while (!sample.empty()) {
    // Numbers are often padded to a width.
    sample = trim_left(sample);
    line = trim_left(line);
    if (line.empty()) {
      return std::nullopt;
    }
    const bool are_numbers = is_digit(sample.front()) && is_digit(line.front());
    if (!are_numbers && sample.front() != line.front()) {
      return std::nullopt;
    }
    sample.remove_prefix(are_numbers ? leading(sample, is_digit) : 1);
    line.remove_prefix(are_numbers ? leading(line, is_digit) : 1);
  }
  if (ends_in_space && line.starts_with(' ')) {
    return line.substr(1);
  }
  return needs_space && !line.empty() ? std::nullopt : std::optional{line};
}

/// The commonest prefixes are known without being learned, since a log may begin with a broken
/// line.
std::string_view after_time_of_day(std::string_view line) {
  const bool is_bracketed = line.starts_with('[');
  Scanner scanner{line.substr(is_bracketed ? 1 : 0), nullptr};
  if (!scanner.read("%u:%u:%u") || scanner.position() != std::string_view{"00:00:00"}.size()) {
    return line;
  }
  scanner.accept(".%u");
  for (const std::string_view end : {"]", " -> ", " > ", " "}) {
    if (scanner.rest().starts_with(end)) {
      return scanner.rest().substr(end.size());
    }
  }
  return line;
}

bool has_shape(std::string_view sample, std::string_view lead) {
  const std::optional<std::string_view> rest = after_shape(sample, lead);
  return rest && trim_left(*rest).empty();
}

/// The device's own rules and brackets before an anchor are not part of the prefix.
std::string_view without_ornament(std::string_view lead) {
  for (const std::string_view ornament : {"====== ", "--- ", "***ERROR*** "}) {
    if (lead.ends_with(ornament)) {
      return lead.substr(0, lead.size() - ornament.size());
    }
  }
  return lead;
}

}  // namespace

void Prefix::learn(std::string_view lead) {
  lead = without_ornament(lead);
  if (lead.size() > longest_prefix_bytes || has_shape(usual_, lead)) {
    return;
  }
  if (has_shape(latest_, lead)) {
    usual_.swap(latest_);
  } else {
    latest_ = lead;
  }
}

std::string_view Prefix::strip(std::string_view line) const {
  for (const std::string* sample : {&usual_, &latest_}) {
    if (!trim_right(*sample).empty()) {
      if (const std::optional<std::string_view> rest = after_shape(*sample, line)) {
        return *rest;
      }
    }
  }
  return after_time_of_day(line);
}

void Margin::add(const Line& line) {
  bytes_.add(line.stored_bytes);
  columns_.add(line.columns);
}

bool Margin::was_nearly_wrapped() const {
  const auto test = [](const Widths& widths) {
    return widths.previous + trimmed_columns >= widths.widest && widths.times_nearly_widest > 1;
  };
  return test(bytes_) || test(columns_);
}

bool Margin::is_nearly_reached() const {
  return bytes_.latest + trimmed_columns >= bytes_.widest ||
         columns_.latest + trimmed_columns >= columns_.widest;
}

bool Margin::broke_before(std::size_t word_length) const {
  const Widths& widths = bytes_.times_widest > columns_.times_widest ? bytes_ : columns_;
  return !widths.was_reached() && widths.previous + 1 + word_length > widths.widest;
}

void Margin::Widths::add(std::size_t width) {
  previous = latest;
  latest = width;
  widest_since = std::max(widest_since, width);
  if (width + trimmed_columns >= widest) {
    times_nearly_widest = width > widest + trimmed_columns ? 1 : times_nearly_widest + 1;
  }
  if (width >= widest || ++lines_since_widest == remembered_lines) {
    times_widest = widest_since == widest ? times_widest + 1 : 1;
    times_nearly_widest = widest_since < widest ? 1 : times_nearly_widest;
    widest = widest_since;
    widest_since = 0;
    lines_since_widest = 0;
  }
}

}  // namespace heapvet::read::log
