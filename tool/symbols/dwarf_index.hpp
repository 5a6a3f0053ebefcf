#pragma once

#include <elfutils/libdw.h>

#include <memory>
#include <optional>
#include <string>
#include <unordered_map>
#include <vector>

#include "tool/symbols/elf_file.hpp"
#include "tool/symbols/range_index.hpp"
#include "tool/symbols/symbolizer.hpp"

namespace heapvet::symbols {

/// Maps addresses to functions, inlined calls and lines. The file must outlive it.
///
/// libdw's own look-up needs .debug_aranges, which Clang omits and which libdw rejects in
/// Espressif's Xtensa files. This indexes the units itself, and a unit's functions on first use.
class DwarfIndex {
 public:
  explicit DwarfIndex(const ElfFile& file);

  /// Null for a file with no debug information.
  [[nodiscard]] Dwarf* handle() const { return dwarf_.get(); }

  [[nodiscard]] bool is_in_code_section(model::Address address) const {
    return code_sections_.find(address) != nullptr;
  }

  /// Innermost first. Empty if no unit covers `address`.
  [[nodiscard]] std::vector<Symbol> look_up(model::Address address);

  struct Call {
    /// Past the start of the instruction, and no further than its end.
    model::Address return_address = 0;
    bool is_tail_call = false;
    /// Empty for a call through a pointer.
    std::string callee{};
    std::string_view linker_name{};
    /// An address in the callee, unless the entry only declares it.
    std::optional<model::Address> callee_code{};
  };

  struct Calls {
    std::vector<Call> listed{};
    /// The compiler vouches that it left no tail call out.
    bool has_all_tail_calls = false;
  };

  /// The calls made by the function that holds `address`. Null if there is none.
  [[nodiscard]] const Calls* calls_of(model::Address address);

 private:
  struct Unit {
    /// Has the address ranges, the line table and the compiler's directory.
    Dwarf_Die skeleton;
    /// Has the functions. With split DWARF it is in a .dwo file; otherwise it is the skeleton.
    Dwarf_Die root;
    /// By the name in the line table.
    std::unordered_map<const char*, std::string> full_paths;
  };

  /// What one walk over a unit's entries yields.
  struct Outline {
    RangeIndex<Dwarf_Die> functions;
    /// The namespace, class or function around an entry, by the entry's address in memory.
    std::unordered_map<const void*, Dwarf_Die> parents;
  };

  template <class Value>
  void add_code_ranges(Dwarf_Die entry, Value value,
                       std::vector<typename RangeIndex<Value>::Range>& ranges) const;
  const Outline& outline_of(Dwarf_Die root);
  std::optional<Dwarf_Die> parent_of(Dwarf_Die entry);
  const std::string& name_of(Dwarf_Die function);
  std::string qualified_name(Dwarf_Die function);
  Call read_call(Dwarf_Die site);
  static std::string full_path(Unit& unit, const char* name);
  static Symbol call_site_of(Unit& unit, Dwarf_Die inlined_call);

  std::unique_ptr<Dwarf, int (*)(Dwarf*)> dwarf_;
  RangeIndex<std::size_t> code_sections_;
  std::vector<Unit> units_;
  RangeIndex<std::size_t> unit_ranges_;
  std::unordered_map<const void*, Outline> outlines_;
  std::unordered_map<const void*, std::string> names_;
  std::unordered_map<const void*, Calls> calls_;
};

}  // namespace heapvet::symbols
