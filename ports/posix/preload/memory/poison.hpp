// Pointers made of fill bytes: the program read them from freed or uninitialized memory.
#pragma once

#include <optional>
#include <span>

#include "ports/posix/preload/stacks/unwinder.hpp"
#include "protocol/journal.hpp"
#include "runtime/base/word.hpp"

namespace heapvet::preload {

/// What it means to use `value` as an address or index: nothing, unless it is a fill pattern plus
/// a field's offset, or an int that holds one.
std::optional<journal::FaultKind> poison_kind(Word value);

/// Whether some of `data` has never been written.
[[nodiscard]] bool holds_new_fill(Range data);

/// Names the block that the poison was most likely read from. The read is over, so the only clues
/// are pointers that the program still has in `registers` and in the frame at `origin`. The caller
/// locks.
void blame_likely_block(journal::Fault& fault, std::span<const Word> registers,
                        const Origin& origin);

}  // namespace heapvet::preload
