#pragma once

#include <cstddef>
#include <span>

#include "tool/model/recording.hpp"

namespace heapvet::read {

/// Decodes the journal that watched processes wrote (protocol/journal.hpp).
///
/// A program with a wild pointer can write anything there, and may still be doing so. No content
/// is an error: what makes no sense is skipped and counted in `unreadable_records`.
[[nodiscard]] model::Recording read_journal(std::span<const std::byte> bytes);

}  // namespace heapvet::read
