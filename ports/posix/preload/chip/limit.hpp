// `--chip` and `--heap-size`. Each block has a twin in a model of the chip's heap, and a request
// fails when the model has no room. Canaries and the quarantine take none of it.
#pragma once

#include <cstddef>

#include "ports/posix/preload/memory/call.hpp"
#include "protocol/journal.hpp"
#include "runtime/caps/heap.hpp"

namespace heapvet::preload::limit {

/// Makes the model, if the settings have regions. Fails if there is no memory.
bool start(const journal::Settings& settings);

extern constinit bool is_on;

/// Whether the call's block would be in the chip's heap. Call without the lock.
[[nodiscard]] bool applies_to(Call& call, std::size_t size);

/// The rest need the lock.
///
/// Makes a twin, by resizing that of `replaced` if it has one. Null if there is no room, which has
/// then been reported.
[[nodiscard]] void* make_twin(void* replaced, const Request& request, Call& call);

/// Pairs a twin with its block. A null `block`, which the host had no memory for, undoes the twin.
void pair(void* block, void* twin, std::size_t size, Call& call);

/// Frees the twin of `block`, if it has one.
void release(void* block);

/// Writes the maps of the model's regions, unless this process has done so.
void write_maps(bool is_from_failure);

}  // namespace heapvet::preload::limit
