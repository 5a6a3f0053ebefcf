#pragma once

#include <optional>
#include <string_view>

#include "ports/posix/preload/system/kernel.hpp"
#include "runtime/base/word.hpp"

namespace heapvet::preload {

struct Mapping {
  Range range;
  bool is_readable = false;
  bool is_writable = false;
  bool is_shared = false;
  /// A path, a name such as "[stack]", or empty. Valid until the next mapping is read.
  std::string_view name;
};

/// Lists the process's mappings in address order. All readers share a buffer, so the caller locks.
class MemoryMapReader {
 public:
  /// Nothing at the end.
  std::optional<Mapping> next();

 private:
  /// The process's own file is empty once the main thread has ended.
  File file_{"/proc/thread-self/maps"};
  std::string_view unread_;
};

}  // namespace heapvet::preload
