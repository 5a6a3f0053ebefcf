#pragma once

#include <cstdint>
#include <filesystem>
#include <string>
#include <unordered_map>
#include <vector>

namespace heapvet::symbols {

/// Quotes lines of source files, reading each file once.
class SourceFiles {
 public:
  /// Longer lines are cut, and end in "...".
  static constexpr std::size_t max_line_bytes = 120;

  /// Line `number`, counted from 1, without its indentation. Empty if there is no such line, or if
  /// the file was edited after this was made: the code that is running came from other text.
  [[nodiscard]] std::string line(const std::string& path, std::uint32_t number);

 private:
  std::filesystem::file_time_type start_ = std::filesystem::file_time_type::clock::now();
  std::unordered_map<std::string, std::vector<std::string>> files_;
};

}  // namespace heapvet::symbols
