// The process's call stacks, each stored once.
#pragma once

#include <cstddef>

#include "ports/posix/preload/stacks/stack_memo.hpp"
#include "ports/posix/preload/stacks/unwinder.hpp"
#include "protocol/journal.hpp"
#include "runtime/base/actor.hpp"

namespace heapvet::preload::sites {

inline constexpr unsigned id_bits = 20;

/// Makes the tables, for stacks of up to `depth` frames. Fails if there is no memory.
bool start(std::size_t depth);

inline constinit StackMemo memo;

/// Unwinds, and leaves a hint for the next time.
SiteId capture_anew(const Origin& origin, StackMemo::Hint& hint);

/// The calling thread's stack. Locks only the first two times that it comes.
[[gnu::always_inline]] inline SiteId capture(const Origin& origin) {
  const StackMemo::Recall recalled = memo.recall(origin);
  return recalled.site != SiteId::other ? recalled.site : capture_anew(origin, *recalled.hint);
}

/// The same, without the frames above the one that `caller` returns to.
SiteId capture_from(const Origin& origin, Address caller);

/// For a stack of which only the top can be read.
SiteId capture_one(Address frame);

/// The rest need the lock.
///
/// Ids run from 0 up to this.
std::size_t count();

/// In a forked child: from now on stacks get new ids, so its blocks can be told from its parent's.
void start_generation();
bool is_inherited(SiteId site);

/// If the dynamic linker is freeing a module's link map, ties the frames in that module to it, as
/// another may be loaded in its place.
void note_freed_by_linker(const void* pointer);

/// Writes the stack to the journal on first use.
journal::RecordId record_of(SiteId site);
journal::Actor record_of(Actor actor);
bool has_record(SiteId site);

}  // namespace heapvet::preload::sites
