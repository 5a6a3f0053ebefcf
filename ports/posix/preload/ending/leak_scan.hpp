#pragma once

#include <optional>
#include <span>

#include "ports/posix/preload/ending/thread_context.hpp"
#include "protocol/journal.hpp"

namespace heapvet::preload {

/// Follows every word that points into a block, from the roots on, and writes the blocks that it
/// does not reach to the journal, by site. Adds the reachable ones to `end`. Returns what kept it
/// from that, if anything. Other threads have stopped, and the caller locks.
std::optional<journal::ProblemKind> scan_for_leaks(const ThreadContext& self,
                                                   std::span<const ThreadContext> others,
                                                   journal::End& end);

}  // namespace heapvet::preload
