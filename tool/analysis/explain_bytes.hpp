// Reads the bytes that a stray write left behind, which often give the bug away.
// Targets are little-endian.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "tool/model/fault.hpp"

namespace heapvet::analysis {

struct ByteReading {
  /// What the bytes are, then what that suggests.
  std::vector<std::string> details{};
  /// Empty unless the bytes point to one particular mistake.
  std::string next_step{};
};

/// `facts` has changed bytes as its evidence.
[[nodiscard]] ByteReading explain_bytes(const model::FaultFacts& facts,
                                        std::uint32_t pointer_bytes);

}  // namespace heapvet::analysis
