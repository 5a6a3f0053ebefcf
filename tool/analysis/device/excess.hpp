#pragma once

#include <cstdint>
#include <map>
#include <vector>

#include "tool/model/report.hpp"

namespace heapvet::analysis {

/// Counts what an input had beyond the limits of model/limits.hpp.
class Excess {
 public:
  enum class Of : std::uint8_t {
    stack_frames,
    stacks,
    code_addresses,
    blocks,
    sizes,
    sites,
    incidents,
    tasks,
  };

  void count(Of what) { ++counts_[what]; }

  /// One for each limit that was passed.
  [[nodiscard]] std::vector<model::Note> notes() const;

 private:
  std::map<Of, std::uint64_t> counts_;
};

}  // namespace heapvet::analysis
