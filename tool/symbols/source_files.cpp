#include "tool/symbols/source_files.hpp"

#include <algorithm>
#include <filesystem>
#include <fstream>
#include <string_view>

namespace heapvet::symbols {
namespace {

constexpr std::uintmax_t max_file_bytes = std::uintmax_t{64} << 20U;

bool continues_utf8_character(char byte) {
  return (static_cast<unsigned char>(byte) & 0xc0U) == 0x80U;
}

std::string quote(std::string_view line) {
  constexpr std::string_view blanks = " \t\r\f\v";
  line.remove_prefix(std::min(line.find_first_not_of(blanks), line.size()));
  line = line.substr(0, line.find_last_not_of(blanks) + 1);

  std::size_t length = std::min(line.size(), SourceFiles::max_line_bytes);
  while (length > 0 && length < line.size() && continues_utf8_character(line[length])) {
    --length;
  }
  std::string text{line.substr(0, length)};
  std::ranges::replace(text, '\t', ' ');
  return length < line.size() ? text + "..." : text;
}

std::vector<std::string> read_lines(const std::string& path) {
  // Only a regular file has a size, so pipes and devices stop here too.
  std::error_code error;
  const std::uintmax_t size_bytes = std::filesystem::file_size(path, error);
  if (error || size_bytes == 0 || size_bytes > max_file_bytes) {
    return {};
  }
  std::vector<std::string> lines;
  std::ifstream file{path, std::ios::binary};
  for (std::string line; std::getline(file, line);) {
    lines.push_back(quote(line));
  }
  return lines;
}

/// A time in the future comes from another machine's clock, and tells nothing.
bool was_edited_since(std::filesystem::file_time_type start, const std::string& path) {
  std::error_code error;
  const auto written = std::filesystem::last_write_time(path, error);
  return !error && written > start && written <= std::filesystem::file_time_type::clock::now();
}

}  // namespace

std::string SourceFiles::line(const std::string& path, std::uint32_t number) {
  const auto [entry, is_new] = files_.try_emplace(path);
  if (is_new && !was_edited_since(start_, path)) {
    entry->second = read_lines(path);
  }
  const auto& lines = entry->second;
  return number >= 1 && number <= lines.size() ? lines[number - 1] : std::string{};
}

}  // namespace heapvet::symbols
