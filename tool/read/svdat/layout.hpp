// Finds the streams of packets in the files of a trace.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <vector>

#include "tool/read/byte_source.hpp"
#include "tool/read/svdat/byte_window.hpp"

namespace heapvet::read::svdat {

struct StreamStart {
  /// At the sync.
  ByteWindow window;
  /// Absent if each packet names its core.
  std::optional<std::uint8_t> core{};
};

/// In order of core. Throws std::runtime_error, naming the file and the cause.
[[nodiscard]] std::vector<StreamStart> find_streams(
    std::vector<std::unique_ptr<ByteSource>> sources);

}  // namespace heapvet::read::svdat
