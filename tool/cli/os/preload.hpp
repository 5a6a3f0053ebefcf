#pragma once

#include <string>
#include <vector>

#include "tool/cli/os/descriptor.hpp"

namespace heapvet::cli {

/// Where the library should be, relative to this executable, so that an installation can move.
[[nodiscard]] std::string installed_preload_path();

/// Gets heapvet's library into a program. It must last as long as the program does.
class Preload {
 public:
  /// Throws Error if there is no such library.
  explicit Preload(const std::string& library_path);

  /// Our own environment, with the library first in LD_PRELOAD and the journal named.
  [[nodiscard]] std::vector<std::string> environment(const std::string& journal_path) const;

 private:
  Descriptor library_;
  std::string loader_path_;
};

}  // namespace heapvet::cli
