#pragma once

#include <memory>
#include <string>

#include "tool/symbols/symbolizer.hpp"

namespace heapvet::symbols {

inline constexpr const char* system_debug_root = "/usr/lib/debug";

/// Reads ELF files of any architecture from the local disk; it never uses the network.
/// `debug_root` is where the system keeps separate debug files.
[[nodiscard]] std::unique_ptr<Symbolizer> make_elf_symbolizer(
    std::string debug_root = system_debug_root);

}  // namespace heapvet::symbols
