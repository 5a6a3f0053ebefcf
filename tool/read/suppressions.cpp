#include "tool/read/suppressions.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <stdexcept>

#include "tool/model/names.hpp"
#include "tool/read/log/text_decoder.hpp"

namespace heapvet::read {
namespace {

constexpr std::string_view blanks = " \t";
constexpr std::size_t most_quoted_bytes = 60;

std::string as_utf8(std::string_view bytes) {
  log::TextDecoder decoder;
  std::string text{decoder.decode(bytes)};
  text += decoder.finish();
  return text;
}

/// Files that were joined have one at the start of each.
std::string_view without_mark(std::string_view line) {
  for (const std::string_view mark : {"\xEF\xBB\xBF", "\xFF\xFE", "\xFE\xFF"}) {
    if (line.starts_with(mark)) {
      return line.substr(mark.size());
    }
  }
  return line;
}

std::string_view trimmed(std::string_view text) {
  text.remove_prefix(std::min(text.find_first_not_of(blanks), text.size()));
  return text.substr(0, text.find_last_not_of(blanks) + 1);
}

/// A `#` inside a word is part of it, as in "{lambda()#1}".
std::string_view without_comment(std::string_view line) {
  return line.starts_with('#') ? "" : line.substr(0, std::min(line.find(" #"), line.find("\t#")));
}

std::string quoted(std::string_view text) {
  const std::string_view shown = text.substr(0, most_quoted_bytes);
  return fmt::format("'{}{}'", shown, shown.size() < text.size() ? "..." : "");
}

std::optional<model::FaultKind> parse_kind(std::string_view word, const std::string& place) {
  if (word == "leak") {
    return std::nullopt;
  }
  std::string choices = "leak";
  for (std::uint8_t number = 0;; ++number) {
    const auto kind = static_cast<model::FaultKind>(number);
    const std::string_view name = model::name_of(kind);
    if (name.empty()) {
      throw std::runtime_error{fmt::format("{}: {} is not a kind of finding; use one of {}", place,
                                           quoted(word), choices)};
    }
    if (name == word) {
      return kind;
    }
    choices += fmt::format(", {}", name);
  }
}

model::Suppression parse_rule(std::string_view line, const std::string& place) {
  const std::size_t colon = line.find(':');
  if (colon == std::string_view::npos) {
    throw std::runtime_error{
        fmt::format("{}: {} is not a suppression; write KIND:PATTERN, such as leak:wifi_init",
                    place, quoted(line))};
  }
  model::Suppression rule{parse_kind(trimmed(line.substr(0, colon)), place),
                          std::string{trimmed(line.substr(colon + 1))}};
  if (rule.pattern.empty()) {
    throw std::runtime_error{fmt::format(
        "{}: {} has no pattern; name a function or a file, or * for all", place, quoted(line))};
  }
  return rule;
}

}  // namespace

std::vector<model::Suppression> parse_suppressions(std::string_view bytes,
                                                   const std::string& name) {
  const std::string text = as_utf8(bytes);
  std::vector<model::Suppression> rules;
  std::string_view rest = text;
  for (std::size_t number = 1; !rest.empty(); ++number) {
    const std::string_view line = rest.substr(0, rest.find_first_of("\r\n"));
    rest.remove_prefix(line.size());
    rest.remove_prefix(rest.starts_with("\r\n") ? 2 : std::min<std::size_t>(rest.size(), 1));
    if (const std::string_view rule = trimmed(without_comment(without_mark(line))); !rule.empty()) {
      rules.push_back(parse_rule(rule, fmt::format("{}:{}", name, number)));
    }
  }
  return rules;
}

}  // namespace heapvet::read
