// What an ELF file says about how it would run.
#pragma once

#include <optional>
#include <string>

namespace heapvet::symbols {

struct ElfProgram {
  /// Such as "x86-64" or "32-bit RISC-V".
  std::string architecture{};
  bool is_x86_64 = false;
  /// As opposed to an object file or a core dump.
  bool is_loadable = false;
  /// The dynamic loader that it asks for, if any.
  std::string interpreter{};
  /// A shared library's own name.
  std::string soname{};
  bool needs_libraries = false;
  /// The sanitizer linked in that replaces malloc, if any: "AddressSanitizer".
  std::string sanitizer{};
};

/// Nothing unless `path` is a readable ELF file.
[[nodiscard]] std::optional<ElfProgram> inspect_program(const std::string& path);

}  // namespace heapvet::symbols
