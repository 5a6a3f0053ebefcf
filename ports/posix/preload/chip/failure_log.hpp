// Writes failed allocations to the journal, and counts those that repeat. The caller locks.
#pragma once

#include "ports/posix/preload/chip/block_table.hpp"
#include "protocol/journal.hpp"
#include "runtime/base/actor.hpp"

namespace heapvet::preload::failure_log {

/// `failure` has its request and rooms. `blocks` are those that take up the memory.
/// Returns the record if it is a new one.
const journal::Failure* write(journal::Failure failure, Actor asker, const BlockTable& blocks);

/// In a forked child, which keeps counts of its own.
void forget();

}  // namespace heapvet::preload::failure_log
