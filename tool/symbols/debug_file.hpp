#pragma once

#include <memory>
#include <string>

#include "tool/symbols/elf_file.hpp"

namespace heapvet::symbols {

/// Finds the separate debug file of `file` where GDB would: by build id, then by debug link.
/// A file left from another build is passed over. Null if there is none.
[[nodiscard]] std::unique_ptr<ElfFile> find_debug_file(const ElfFile& file,
                                                       const std::string& debug_root);

}  // namespace heapvet::symbols
