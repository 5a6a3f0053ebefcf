// What each site has held over time: a fixed number of samples, further apart as the run lengthens.
// The caller locks.
#pragma once

#include <cstdint>

namespace heapvet::preload::history {

/// Starts afresh, as a process begins or is forked.
void start();

/// Takes the samples that are due, and returns when the next one is, by the journal's clock.
std::uint64_t catch_up();

/// Writes the samples of the sites that have risen to the journal.
void write();

}  // namespace heapvet::preload::history
