#pragma once

#include <sys/types.h>

#include "tool/cli/os/descriptor.hpp"

namespace heapvet::cli {

/// heapvet's standard input, kept so that one run after another can read it.
class ReplayedInput {
 public:
  /// A file is used as it is, a pipe is read now, and a terminal counts as empty. Throws Error.
  ReplayedInput();

  /// False if a pipe fell silent or ran on too long, so that only its start was kept.
  [[nodiscard]] bool is_whole() const { return is_whole_; }

  /// A descriptor at the start of the input.
  [[nodiscard]] int rewound() const;

 private:
  Descriptor copy_;
  off_t start_ = 0;
  bool is_whole_ = true;
};

}  // namespace heapvet::cli
