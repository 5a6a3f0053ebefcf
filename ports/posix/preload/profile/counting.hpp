// Where every allocation and free is counted. The caller locks.
#pragma once

#include <cstddef>
#include <cstdint>

#include "ports/posix/preload/profile/ledger.hpp"
#include "ports/posix/preload/system/journal_writer.hpp"

namespace heapvet::preload {

/// A forked child carries on its parent's.
inline constinit Ledger ledger;

/// Returns the time of the block's birth.
[[gnu::always_inline]] inline std::uint64_t count_allocated(Actor owner, std::size_t bytes) {
  ++*journal_writer::heap_events;
  return ledger.add(owner, bytes);
}

[[gnu::always_inline]] inline void count_freed(Actor owner, std::size_t bytes) {
  ++*journal_writer::heap_events;
  ledger.remove(owner, bytes);
}

}  // namespace heapvet::preload
