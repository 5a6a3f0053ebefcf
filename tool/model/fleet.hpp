// The devices behind a report on a folder.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "tool/model/usage.hpp"

namespace heapvet::model {

struct FleetDevice {
  /// The path of its log within the folder.
  std::string name{};
  std::uint64_t faults = 0;
  std::uint64_t crashes = 0;
  /// Absent when leaks were not sought.
  std::optional<Usage> leaked{};
  std::optional<std::uint64_t> peak_bytes{};
  bool is_incomplete = false;
};

struct Fleet {
  std::vector<FleetDevice> devices{};
  /// The files that say nothing about a heap.
  std::vector<std::string> skipped{};
};

}  // namespace heapvet::model
