// The heap of a program that is linked with heapvet's library. The library serves and checks the
// blocks; this keeps their stacks. The caller locks.
#pragma once

#include <optional>
#include <span>

#include "ports/posix/preload/chip/block_table.hpp"
#include "protocol/journal.hpp"
#include "runtime/base/word.hpp"
#include "runtime/checks/fault.hpp"

namespace heapvet::preload::library_heap {

[[nodiscard]] bool replaces_malloc();

[[nodiscard]] const BlockTable& live_blocks();

/// Reports all that the library's level can find.
void check();

/// Writes the maps of the regions that have blocks, unless this process has done so.
void write_maps(bool is_from_failure);

/// Fills in the live blocks that adjoin `data`.
void find_neighbours(Range data, journal::Scene& scene);

/// The memory whose contents keep no block alive: regions, the library's tables and the trace
/// buffer. Sorted by start; one may lie inside another. Nothing if there is no room for the list.
[[nodiscard]] std::optional<std::span<const Range>> own_memory();

/// Call before the arena frees a block, which may be the trace buffer.
void note_released(Address data);

/// The block around `pointer` that a fill pattern of this kind could have been read from.
[[nodiscard]] std::optional<BlockFacts> source_of_poison(journal::FaultKind kind, Address pointer);

/// Whether an abort by this thread now is the answer to a fault that has been reported.
[[nodiscard]] bool explains_abort();

}  // namespace heapvet::preload::library_heap
