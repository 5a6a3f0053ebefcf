#include "tool/cli/option_values.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>
#include <optional>

#include "protocol/journal.hpp"
#include "tool/cli/chip_limit.hpp"
#include "tool/cli/error.hpp"

namespace heapvet::cli {
namespace {

constexpr std::uint64_t max_size_bytes = std::uint64_t{1} << 40U;
constexpr double max_wait_seconds = 24 * 60 * 60;

/// Consumes the number that `text` starts with. CLI11's own conversions wrap negative numbers,
/// read "010" as octal and let NaN through a range check.
template <class Number>
std::optional<Number> take_number(std::string_view& text) {
  Number number{};
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), number);
  text.remove_prefix(static_cast<std::size_t>(end - text.data()));
  return error == std::errc{} ? std::optional{number} : std::nullopt;
}

std::optional<std::uint64_t> parse_size(const std::string& text, std::uint64_t most_bytes) {
  std::string_view unit = text;
  const auto count = take_number<std::uint64_t>(unit);
  std::string lower{unit};
  std::ranges::transform(lower, lower.begin(), [](unsigned char letter) {
    return static_cast<char>(std::tolower(letter));
  });
  unsigned shift = 0;
  for (const std::string prefix : {"", "k", "m", "g"}) {
    const bool is_unit =
        lower == prefix || lower == prefix + "b" || (shift != 0 && lower == prefix + "ib");
    if (count && is_unit && *count <= most_bytes >> shift) {
      return *count << shift;
    }
    shift += 10;
  }
  return std::nullopt;
}

}  // namespace

std::uint32_t parse_frames(const std::string& text) {
  std::string_view rest = text;
  const auto frames = take_number<std::uint32_t>(rest);
  if (!frames || !rest.empty() || *frames < 1 || *frames > journal::max_frames) {
    throw Error{
        fmt::format("--frames takes a number from 1 to {}, not '{}'", journal::max_frames, text)};
  }
  return *frames;
}

std::uint64_t parse_region_size(std::string_view option, const std::string& text) {
  const auto bytes = parse_size(text, journal::max_region_bytes);
  if (!bytes || *bytes < min_region_bytes) {
    throw Error{
        fmt::format("{} takes a size from 4K to 1G, such as 160K or 4M, not '{}'", option, text)};
  }
  return *bytes;
}

std::uint64_t parse_quarantine(const std::string& text) {
  if (const auto bytes = parse_size(text, max_size_bytes)) {
    return *bytes;
  }
  throw Error{
      fmt::format("--quarantine takes a size up to 1024G, such as 0, 512K or 64M, not '{}'", text)};
}

std::uint64_t parse_budget(std::string_view option, const std::string& text) {
  if (const auto bytes = parse_size(text, max_size_bytes)) {
    return *bytes;
  }
  throw Error{
      fmt::format("{} takes a size up to 1024G, such as 0, 900 or 160K, not '{}'", option, text)};
}

std::chrono::duration<double> parse_wait(const std::string& text) {
  std::string_view rest = text;
  const auto seconds = take_number<double>(rest);
  if (seconds && rest.empty() && *seconds >= 0 && *seconds <= max_wait_seconds) {
    return std::chrono::duration<double>{*seconds};
  }
  throw Error{fmt::format("--wait takes seconds from 0 to {}, not '{}'", max_wait_seconds, text)};
}

std::chrono::duration<double> parse_timeout(const std::string& text) {
  std::string_view rest = text;
  const auto seconds = take_number<double>(rest);
  if (seconds && rest.empty() && *seconds > 0 && *seconds <= max_wait_seconds) {
    return std::chrono::duration<double>{*seconds};
  }
  throw Error{fmt::format("--timeout takes seconds above 0 and up to {}, not '{}'",
                          max_wait_seconds, text)};
}

std::uint64_t parse_fail_at(const std::string& text) {
  std::string_view rest = text;
  const auto number = take_number<std::uint64_t>(rest);
  if (!number || !rest.empty() || *number == 0) {
    throw Error{fmt::format("--fail-at takes an allocation's number, from 1, not '{}'", text)};
  }
  return *number;
}

std::uint32_t parse_baud(const std::string& text) {
  std::string_view rest = text;
  const auto baud = take_number<std::uint32_t>(rest);
  // A rate of 0 tells the driver to hang up.
  if (!baud || !rest.empty() || *baud == 0) {
    throw Error{fmt::format("--baud takes bits per second, such as 115200, not '{}'", text)};
  }
  return *baud;
}

model::Address parse_address(const std::string& text) {
  const char* first = text.data() + (text.starts_with("0x") || text.starts_with("0X") ? 2 : 0);
  const char* last = text.data() + text.size();
  model::Address address = 0;
  const auto [end, error] = std::from_chars(first, last, address, 16);
  if (error != std::errc{} || end != last) {
    throw Error{
        fmt::format("--address takes a hexadecimal address, such as 0x3ffb8e5a, not '{}'", text)};
  }
  return address;
}

std::string parse_report_path(const std::string& option, const std::string& text) {
  if (text.empty()) {
    throw Error{option + " takes the name of a file"};
  }
  return text == "-" ? "/dev/stdout" : text;
}

}  // namespace heapvet::cli
