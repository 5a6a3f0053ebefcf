// Function names as a programmer would write them.
#pragma once

#include <cstddef>
#include <string>
#include <string_view>

namespace heapvet::symbols {

[[nodiscard]] inline bool is_mangled(std::string_view name) {
  return name.starts_with("_Z");
}

/// Turns a linker's name into a qualified one, such as "net::Queue<int>::push". The parameters,
/// return type, symbol version and the optimizer's suffixes are left out: the file and line
/// already tell overloads apart, and a static function's DWARF has no more than this.
[[nodiscard]] std::string readable_name(std::string_view linker_name);

/// The same for a name that addr2line or GDB printed, which is usually a whole signature.
[[nodiscard]] std::string readable_printed_name(std::string_view printed);

/// Replaces the standard library's inner spellings, such as that of std::string, in a C++ name.
[[nodiscard]] std::string simplify_library_names(std::string name);

/// The more there are, the less public the name.
[[nodiscard]] std::size_t leading_underscores(std::string_view name);

}  // namespace heapvet::symbols
