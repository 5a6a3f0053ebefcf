// Writes faults to the journal, and counts those that repeat. The caller locks.
#pragma once

#include "protocol/journal.hpp"
#include "runtime/checks/fault.hpp"

namespace heapvet::preload::fault_log {

journal::Family journal_family(Family family);

/// Fills in all that the runtime knows of `fault`.
journal::Fault describe(const Fault& fault, journal::Occasion occasion);

void write(const journal::Fault& fault);

/// For the Fault or Failure that has just been appended as `record`.
journal::Scene scene_of(const void* record);

/// In a forked child, which keeps counts of its own.
void forget();

}  // namespace heapvet::preload::fault_log
