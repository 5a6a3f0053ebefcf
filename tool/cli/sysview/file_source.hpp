#pragma once

#include <memory>
#include <string>

#include "tool/read/byte_source.hpp"

namespace heapvet::cli::sysview {

class Patience;

/// A file that may still be growing, a pipe, or "-" for standard input. `patience` must outlive the
/// source. Throws Error.
[[nodiscard]] std::unique_ptr<read::ByteSource> open_file_source(const std::string& path,
                                                                 Patience& patience);

/// Reads only from a regular file, so that a pipe loses nothing.
[[nodiscard]] bool is_elf_file(const std::string& path);

}  // namespace heapvet::cli::sysview
