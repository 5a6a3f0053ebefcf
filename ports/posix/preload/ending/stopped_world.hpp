// Stopping the other threads for good, as the process ends, and learning what they hold.
#pragma once

#include <optional>
#include <span>

#include "ports/posix/preload/ending/thread_context.hpp"
#include "protocol/journal.hpp"

namespace heapvet::preload {

struct StoppedWorld {
  std::span<const ThreadContext> threads;
  /// Set if some thread may still be running.
  std::optional<journal::ProblemKind> problem;
};

/// Works once. The caller locks.
StoppedWorld stop_other_threads();

/// Lets them go on in a while, in case exit still needs one of their locks. Until then they cannot
/// notice that their system calls were interrupted.
void release_other_threads_later();

}  // namespace heapvet::preload
