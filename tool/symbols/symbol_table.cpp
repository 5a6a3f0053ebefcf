#include "tool/symbols/symbol_table.hpp"

#include <algorithm>
#include <tuple>

#include "tool/symbols/function_name.hpp"

namespace heapvet::symbols {

SymbolTable::SymbolTable(const ElfFile& file, const ElfFile* debug_file) {
  std::vector<ElfFile::DefinedSymbol> symbols = file.defined_symbols();
  if (debug_file != nullptr) {
    const auto more = debug_file->defined_symbols();
    symbols.insert(symbols.end(), more.begin(), more.end());
  }
  std::erase_if(symbols, [](const ElfFile::DefinedSymbol& symbol) {
    return GELF_ST_TYPE(symbol.entry.st_info) != STT_FUNC || symbol.entry.st_size == 0;
  });
  // Where a linker script points a function at a chip's ROM, its symbol keeps the size of the
  // library code that it replaced, and would claim the ROM's next functions too.
  const auto is_absolute = [](const ElfFile::DefinedSymbol& symbol) {
    return symbol.entry.st_shndx == SHN_ABS;
  };
  if (!std::ranges::all_of(symbols, is_absolute)) {
    std::erase_if(symbols, is_absolute);
  }
  // Of a function's aliases, the plainest public one comes first.
  std::ranges::sort(symbols, {}, [](const ElfFile::DefinedSymbol& symbol) {
    return std::tuple{GELF_ST_BIND(symbol.entry.st_info) == STB_LOCAL,
                      leading_underscores(symbol.name), symbol.name.size(), symbol.name};
  });

  // On Arm, the lowest bit of a symbol marks Thumb code and is no part of its address.
  const model::Address mode_bit = file.header().e_machine == EM_ARM ? 1 : 0;
  std::vector<RangeIndex<std::string_view>::Range> ranges;
  ranges.reserve(symbols.size());
  for (const auto& [name, entry] : symbols) {
    const model::Address begin = entry.st_value & ~mode_bit;
    ranges.push_back({begin, begin + entry.st_size, name});
    entries_.emplace_back(name, begin);
  }
  std::ranges::sort(entries_);
  entries_.erase(std::unique(entries_.begin(), entries_.end()), entries_.end());
  functions_ = RangeIndex<std::string_view>{std::move(ranges)};
}

std::string_view SymbolTable::name_at(model::Address address) const {
  const std::string_view* name = functions_.find(address);
  return name != nullptr ? *name : std::string_view{};
}

std::optional<model::Address> SymbolTable::address_of(std::string_view name) const {
  const auto first = std::ranges::lower_bound(entries_, name, {}, &Entry::first);
  const auto last = std::ranges::upper_bound(entries_, name, {}, &Entry::first);
  return last - first == 1 ? std::optional{first->second} : std::nullopt;
}

}  // namespace heapvet::symbols
