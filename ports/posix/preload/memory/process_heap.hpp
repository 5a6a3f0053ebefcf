// The watched program's heap: the arena, and pages of their own for large blocks.
#pragma once

#include <cstddef>
#include <optional>

#include "ports/posix/preload/memory/arena.hpp"
#include "ports/posix/preload/memory/paged_blocks.hpp"
#include "ports/posix/preload/stacks/unwinder.hpp"
#include "runtime/checks/fault.hpp"

namespace heapvet::preload::process_heap {

bool start(std::size_t quarantine_bytes);

/// Null if there is no memory. The request's capabilities are ignored.
void* allocate(const Request& request, const Origin& origin);

/// In these three, `pointer` is not null.
void release(void* pointer, const Claim& claim, const Origin& origin);
void* reallocate(void* pointer, std::size_t size, const Origin& origin);
std::size_t usable_size(void* pointer, const Origin& origin);

/// The rest need the lock.
///
/// From now on the limit and the library's heap hear of each block that is freed.
void announce_releases();

Arena& arena();
PagedBlocks& paged_blocks();

/// Checks every canary and fill, and reports what it finds. `overrunner` is who has just crashed
/// by running off the arena's end; returns whether damage shows where that began.
bool check_everything(std::optional<Actor> overrunner = std::nullopt);

/// Calls `visit` for each block of the arena, in address order. Its structure has been checked.
template <class Visit>
void for_each_arena_block(Visit&& visit) {
  const Arena::Region& region = arena().state().pools->region;
  Address start = region.blocks().start;
  while (const Maybe<OwnedBlock> owned = Arena::Inspector::with_owner(region.block_at(start))) {
    visit(*owned);
    start = owned->block.end();
  }
}

/// What the program has, had or could have of a block of the arena.
struct BlockView {
  Range range;
  journal::SpanState state;
};

BlockView view_of(const OwnedBlock& owned);

/// The arena's block that `address` lies in.
Maybe<OwnedBlock> arena_block_around(Address address);

}  // namespace heapvet::preload::process_heap
