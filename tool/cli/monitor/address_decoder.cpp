#include "tool/cli/monitor/address_decoder.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cctype>
#include <charconv>
#include <optional>
#include <utility>

#include "tool/render/printable.hpp"

namespace heapvet::cli {
namespace {

constexpr std::string_view hex_prefix = "0x";
constexpr std::size_t address_digits = 8;
constexpr auto absent = std::string_view::npos;

/// `text` follows a "0x". Some versions of ESP-IDF print backtrace frames with nothing between.
std::optional<model::Address> leading_address(std::string_view text) {
  if (text.size() < address_digits) {
    return std::nullopt;
  }
  const std::string_view rest = text.substr(address_digits);
  const bool goes_on = !rest.empty() && !rest.starts_with(hex_prefix) &&
                       std::isxdigit(static_cast<unsigned char>(rest.front())) != 0;
  model::Address address = 0;
  const char* end = text.data() + address_digits;
  return !goes_on && std::from_chars(text.data(), end, address, 16).ptr == end
             ? std::optional{address}
             : std::nullopt;
}

/// The instruction at a return address may belong to the line after the call.
bool introduces_return_address(std::string_view before) {
  const std::string_view label = before.substr(0, before.find_last_not_of(" :") + 1);
  return label.ends_with(" RA") || before.find(" caller ") != absent ||
         before.find("freed by ") != absent ||
         (before.find("heapvet: ") != absent && before.find(" by ") != absent);
}

/// A cycle counter passes through the addresses of code every few seconds.
bool introduces_counter(std::string_view before) {
  return before.ends_with("ccount ");
}

/// Whether another monitor, further up the pipe, wrote the line to name an address: ESP-IDF's
/// "0x...: f at a.c:1", or PlatformIO's "#0 0x... in f at a.c:1".
bool is_decoded(std::string_view line) {
  const std::size_t first = line.find(hex_prefix);
  const std::string_view after = line.substr(std::min(first, line.size()));
  return after.find(" at ") != absent &&
         (after.find(": ") == hex_prefix.size() + address_digits || line.find('#') < first);
}

}  // namespace

AddressDecoder::AddressDecoder(std::vector<analysis::Firmware> firmware,
                               symbols::Symbolizer& symbolizer,
                               const std::string& working_directory)
    : firmware_(std::move(firmware)),
      symbolizer_(symbolizer),
      path_prefix_(working_directory + '/') {}

std::vector<std::string> AddressDecoder::decode(std::string_view line) const {
  if (is_decoded(line)) {
    return {};
  }
  std::vector<std::string> lines;
  std::vector<model::Address> seen;
  for (auto at = line.find(hex_prefix); at != absent; at = line.find(hex_prefix, at + 1)) {
    const std::string_view digits = line.substr(at + hex_prefix.size());
    const std::optional<model::Address> address = leading_address(digits);
    if (!address || *address == 0 || introduces_counter(line.substr(0, at)) ||
        std::ranges::count(seen, *address) != 0) {
      continue;
    }
    seen.push_back(*address);
    std::string opening = fmt::format("{:#010x}:", *address);
    for (const symbols::Symbol& symbol :
         look_up(*address - (introduces_return_address(line.substr(0, at)) ? 1 : 0))) {
      lines.push_back(render::printable(
          fmt::format("--- {} {}", std::exchange(opening, "(inlined by)"), describe(symbol))));
    }
  }
  return lines;
}

std::vector<symbols::Symbol> AddressDecoder::look_up(model::Address address) const {
  for (const analysis::Firmware& file : firmware_) {
    if (symbolizer_.holds_code(file.path, address)) {
      return symbolizer_.look_up(file.path, address);
    }
  }
  return {};
}

std::string AddressDecoder::describe(const symbols::Symbol& symbol) const {
  const bool is_nearby = path_prefix_.size() > 1 && symbol.file.starts_with(path_prefix_);
  return fmt::format(
      "{} at {}:{}", symbol.function.empty() ? "??" : symbol.function,
      symbol.file.empty() ? "??" : symbol.file.substr(is_nearby ? path_prefix_.size() : 0),
      symbol.line == 0 ? "?" : std::to_string(symbol.line));
}

}  // namespace heapvet::cli
