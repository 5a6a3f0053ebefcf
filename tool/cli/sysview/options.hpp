#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "tool/model/sysview.hpp"

namespace heapvet::cli::sysview {

struct Options {
  /// Paths and URLs, one for each core or one for all.
  std::vector<std::string> sources{};
  std::string elf_path{};
  std::string events_map_path{};
  model::sysview::Selection selection{};
  /// Negative for no limit.
  double wait_seconds = 0;
  int verbosity = 1;
  bool prints_events = false;
  bool dumps_packets = false;
  bool writes_json = false;
  bool wants_help = false;
};

/// Throws Error.
[[nodiscard]] Options parse_options(std::vector<std::string> arguments);

[[nodiscard]] std::string_view help_text();

}  // namespace heapvet::cli::sysview
