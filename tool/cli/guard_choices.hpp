#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace heapvet::cli {

/// A line that `--guard-site` names.
struct GuardSite {
  /// The end of a path, in whole components.
  std::string file{};
  std::uint32_t line = 0;
};

/// Throws Error unless `text` is FILE:LINE.
[[nodiscard]] GuardSite parse_guard_site(const std::string& text);

/// `arguments`, which run from "run" to the last option, after heapvet's own name and without the
/// options about guards and output files.
[[nodiscard]] std::vector<std::string> plain_command(const std::vector<std::string>& arguments);

}  // namespace heapvet::cli
