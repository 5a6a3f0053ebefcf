#pragma once

#include <cstddef>

namespace heapvet::stress {

/// How often a run got to the states that are hard to reach.
struct Reached {
  std::size_t exhaustion = 0;
  std::size_t refused_region = 0;
  std::size_t full_sites = 0;
  std::size_t full_tasks = 0;
  std::size_t full_trace = 0;
};

inline Reached reached;

}  // namespace heapvet::stress
