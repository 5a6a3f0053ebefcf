// The ELF files that recorded stacks point into. The caller locks.
#pragma once

#include <cstddef>
#include <optional>

#include "protocol/journal.hpp"
#include "runtime/base/word.hpp"

namespace heapvet::preload::modules {

/// Counts from 1; `none` is code outside any known file.
enum class ModuleId : std::size_t { none = 0 };
inline constexpr unsigned id_bits = 16;

/// The module that is loaded at `pc` now. Its path is noted on first sight, as the program may
/// later change directory or unload it.
ModuleId find(Address pc);

struct Unloaded {
  ModuleId module;
  Range code;
};

/// The dynamic linker frees a module's link map last, however the module came to be unloaded.
std::optional<Unloaded> note_freed_by_linker(const void* pointer);

/// Writes the module to the journal on first use.
journal::RecordId record_of(ModuleId module);

}  // namespace heapvet::preload::modules
