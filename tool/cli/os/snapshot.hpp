#pragma once

#include <string>
#include <vector>

#include "tool/cli/os/journal_file.hpp"
#include "tool/model/recording.hpp"

namespace heapvet::cli {

struct Snapshot {
  /// As if every process had ended just now.
  model::Recording recording;
  /// Why a process could not be checked.
  std::vector<std::string> obstacles;
};

/// Checks the heaps of those `running` processes that write to `journal`, as protocol/snapshot.hpp
/// describes. Throws Error.
[[nodiscard]] Snapshot take_snapshot(const JournalFile& journal, const std::vector<int>& running);

}  // namespace heapvet::cli
