#pragma once

#include <optional>
#include <string_view>
#include <utility>
#include <vector>

#include "tool/symbols/elf_file.hpp"
#include "tool/symbols/range_index.hpp"

namespace heapvet::symbols {

/// The linker's names for functions, for code that has no DWARF. The files must outlive it.
class SymbolTable {
 public:
  /// `debug_file` may be null.
  SymbolTable(const ElfFile& file, const ElfFile* debug_file);

  /// Empty unless a symbol's extent holds `address`. In a stripped file, the nearest symbol below
  /// an address is usually some other function.
  [[nodiscard]] std::string_view name_at(model::Address address) const;

  /// Nothing unless exactly one function has that name.
  [[nodiscard]] std::optional<model::Address> address_of(std::string_view name) const;

 private:
  using Entry = std::pair<std::string_view, model::Address>;

  /// Sorted, without repeats.
  std::vector<Entry> entries_;
  RangeIndex<std::string_view> functions_;
};

}  // namespace heapvet::symbols
