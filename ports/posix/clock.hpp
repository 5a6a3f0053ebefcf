// The clock of every port that runs as a POSIX process.
#pragma once

#include <cstdint>
#include <ctime>

namespace heapvet::posix {

inline std::uint64_t nanoseconds() {
  timespec now{};
  clock_gettime(CLOCK_MONOTONIC, &now);
  return static_cast<std::uint64_t>(now.tv_sec) * 1'000'000'000 +
         static_cast<std::uint64_t>(now.tv_nsec);
}

}  // namespace heapvet::posix
