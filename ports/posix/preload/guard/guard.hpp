// `--guard`: blocks that end, or start, at a page that cannot be accessed. The caller locks.
#pragma once

#include <cstddef>
#include <optional>
#include <span>

#include "ports/posix/preload/guard/slots.hpp"
#include "ports/posix/preload/memory/call.hpp"
#include "protocol/journal.hpp"
#include "runtime/caps/heap.hpp"

namespace heapvet::preload::guard {

/// Needs no lock.
extern constinit bool is_on;

/// Fails if there is no memory.
bool start(const journal::GuardSettings& settings);

/// Whether the user wants the blocks of this call guarded.
bool applies_to(Call& call);

/// Null if the block cannot be guarded.
void* allocate(const Request& request, Call& call);

/// For a block that got only canaries because `allocate` failed.
void count_unguarded();

/// The slot that `address` lies in, if it has ever held a block.
Slot* slot_at(Address address);

/// Reports all that is wrong with freeing `pointer`, and returns whether it can go ahead.
bool check(const Slot& slot, Address pointer, const Claim& claim, Call& call);

/// The slot has passed `check`.
void release(Slot& slot, Call& call);

/// Reports the changed canaries of every live block.
void check_everything();

/// Whether an access to `address` meets a guard.
bool forbids(Address address);

/// The fault that an access to `address` is, if a guard stops it.
std::optional<journal::Fault> explain_access(Address address, bool is_write);

const Slots& slots();

}  // namespace heapvet::preload::guard
