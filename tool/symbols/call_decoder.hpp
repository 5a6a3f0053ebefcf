// Reads the call instruction before a return address, in RV32 and Thumb code.
#pragma once

#include <optional>
#include <vector>

#include "tool/model/stack.hpp"
#include "tool/symbols/elf_file.hpp"

namespace heapvet::symbols {

/// Whether the file holds code of those kinds.
[[nodiscard]] bool has_decodable_calls(const ElfFile& file);

/// Where the call that ends at `return_address` may lead: nowhere if there is none, and to more
/// than one place if the bytes can be read in two ways. Nothing for a call through a pointer, and
/// for code that the file does not hold.
[[nodiscard]] std::optional<std::vector<model::Address>> call_targets(
    const ElfFile& file, model::Address return_address);

}  // namespace heapvet::symbols
