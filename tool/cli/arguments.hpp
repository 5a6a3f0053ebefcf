#pragma once

#include <chrono>
#include <string>
#include <variant>
#include <vector>

#include "protocol/journal.hpp"

namespace heapvet::cli {

struct RunOptions {
  /// The program and its arguments; never empty.
  std::vector<std::string> command{};
  /// Empty for no JSON report.
  std::string json_path{};
  journal::Settings settings{};
  /// For descendants that outlive the program.
  std::chrono::duration<double> wait{2};
  bool shows_all = false;
};

/// The answer to --help or --version.
struct Information {
  std::string text;
};

using Request = std::variant<Information, RunOptions>;

/// `arguments` excludes heapvet's own name. Throws Error if they make no sense.
[[nodiscard]] Request parse_arguments(const std::vector<std::string>& arguments);

}  // namespace heapvet::cli
