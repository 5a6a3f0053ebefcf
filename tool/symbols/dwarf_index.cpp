#include "tool/symbols/dwarf_index.hpp"

#include <dwarf.h>

#include <algorithm>
#include <filesystem>
#include <initializer_list>
#include <utility>

#include "tool/symbols/function_name.hpp"

namespace heapvet::symbols {
namespace {

namespace fs = std::filesystem;

/// Bounds every chain of references, since a damaged file can make them loop.
constexpr int max_references = 64;

std::string_view text_attribute(Dwarf_Die entry, unsigned name) {
  Dwarf_Attribute attribute;
  return or_empty(dwarf_formstring(dwarf_attr_integrate(&entry, name, &attribute)));
}

std::optional<Dwarf_Word> number_attribute(Dwarf_Die entry, unsigned name) {
  Dwarf_Attribute attribute;
  Dwarf_Word value = 0;
  if (dwarf_formudata(dwarf_attr(&entry, name, &attribute), &value) != 0) {
    return std::nullopt;
  }
  return value;
}

std::optional<Dwarf_Addr> address_attribute(Dwarf_Die entry, unsigned name) {
  Dwarf_Attribute attribute;
  Dwarf_Addr value = 0;
  if (dwarf_formaddr(dwarf_attr(&entry, name, &attribute), &value) != 0) {
    return std::nullopt;
  }
  return value;
}

bool has_any(Dwarf_Die entry, std::initializer_list<unsigned> names) {
  return std::ranges::any_of(names,
                             [&](unsigned name) { return dwarf_hasattr(&entry, name) != 0; });
}

std::vector<Dwarf_Die> children_of(Dwarf_Die parent) {
  std::vector<Dwarf_Die> children;
  Dwarf_Die child;
  for (int status = dwarf_child(&parent, &child); status == 0;
       status = dwarf_siblingof(&child, &child)) {
    children.push_back(child);
  }
  return children;
}

/// Code refers to an abstract definition, and that to the declaration inside its class.
Dwarf_Die declaration_of(Dwarf_Die entry) {
  for (int step = 0; step < max_references; ++step) {
    Dwarf_Attribute attribute;
    Dwarf_Die target;
    if ((dwarf_attr(&entry, DW_AT_abstract_origin, &attribute) == nullptr &&
         dwarf_attr(&entry, DW_AT_specification, &attribute) == nullptr) ||
        dwarf_formref_die(&attribute, &target) == nullptr) {
      break;
    }
    entry = target;
  }
  return entry;
}

bool is_named_scope(int tag) {
  return tag == DW_TAG_subprogram || tag == DW_TAG_namespace || tag == DW_TAG_class_type ||
         tag == DW_TAG_structure_type || tag == DW_TAG_union_type || tag == DW_TAG_module;
}

std::string_view name_of_scope(Dwarf_Die scope, std::string_view inner_name) {
  if (const auto name = text_attribute(scope, DW_AT_name); !name.empty()) {
    return name;
  }
  if (dwarf_tag(&scope) == DW_TAG_namespace) {
    return "(anonymous namespace)";
  }
  return inner_name.starts_with("operator()") ? "{lambda}" : "{unnamed type}";
}

/// `function`, then each inlined call within it that holds `address`.
std::vector<Dwarf_Die> calls_at(Dwarf_Die function, model::Address address) {
  std::vector<Dwarf_Die> calls{function};
  std::vector<Dwarf_Die> pending = children_of(function);
  while (!pending.empty()) {
    Dwarf_Die entry = pending.back();
    pending.pop_back();
    const int tag = dwarf_tag(&entry);
    if (tag == DW_TAG_inlined_subroutine && dwarf_haspc(&entry, address) == 1) {
      calls.push_back(entry);
      pending = children_of(entry);
    } else if (tag == DW_TAG_lexical_block) {
      // A block need not state its addresses, so each one is searched.
      const auto children = children_of(entry);
      pending.insert(pending.end(), children.begin(), children.end());
    }
  }
  return calls;
}

}  // namespace

DwarfIndex::DwarfIndex(const ElfFile& file)
    : dwarf_(dwarf_begin_elf(file.handle(), DWARF_C_READ, nullptr), dwarf_end) {
  std::vector<RangeIndex<std::size_t>::Range> sections;
  for (const auto& section : file.sections()) {
    const GElf_Shdr& header = section.header;
    if ((header.sh_flags & SHF_EXECINSTR) != 0) {
      sections.push_back({header.sh_addr, header.sh_addr + header.sh_size, sections.size()});
    }
  }
  code_sections_ = RangeIndex<std::size_t>{std::move(sections)};

  std::vector<RangeIndex<std::size_t>::Range> ranges;
  Dwarf_CU* unit = nullptr;
  std::uint8_t type = 0;
  Dwarf_Die skeleton;
  Dwarf_Die split;
  while (dwarf_get_units(dwarf_.get(), unit, &unit, nullptr, &type, &skeleton, &split) == 0) {
    if (type == DW_UT_compile || type == DW_UT_skeleton) {
      const bool is_split = type == DW_UT_skeleton && split.addr != nullptr;
      add_code_ranges(skeleton, units_.size(), ranges);
      units_.push_back({skeleton, is_split ? split : skeleton, {}});
    }
  }
  unit_ranges_ = RangeIndex<std::size_t>{std::move(ranges)};
}

std::vector<Symbol> DwarfIndex::look_up(model::Address address) {
  const std::size_t* unit_index = unit_ranges_.find(address);
  if (unit_index == nullptr) {
    return {};
  }
  Unit& unit = units_[*unit_index];
  Symbol place;
  if (Dwarf_Line* row = dwarf_getsrc_die(&unit.skeleton, address)) {
    int line = 0;
    dwarf_lineno(row, &line);
    place.file = full_path(unit, dwarf_linesrc(row, nullptr, nullptr));
    place.line = static_cast<std::uint32_t>(line);
  }
  const Dwarf_Die* function = outline_of(unit.root).functions.find(address);
  if (function == nullptr) {
    return {place};
  }
  std::vector<Symbol> symbols;
  for (auto calls = calls_at(*function, address); !calls.empty(); calls.pop_back()) {
    place.function = name_of(calls.back());
    symbols.push_back(std::exchange(place, call_site_of(unit, calls.back())));
  }
  return symbols;
}

const DwarfIndex::Calls* DwarfIndex::calls_of(model::Address address) {
  const std::size_t* unit_index = unit_ranges_.find(address);
  const Dwarf_Die* function = unit_index != nullptr
                                  ? outline_of(units_[*unit_index].root).functions.find(address)
                                  : nullptr;
  if (function == nullptr) {
    return nullptr;
  }
  const auto [entry, is_new] = calls_.try_emplace(function->addr);
  Calls& calls = entry->second;
  if (!is_new) {
    return &calls;
  }
  calls.has_all_tail_calls =
      has_any(*function, {DW_AT_call_all_calls, DW_AT_call_all_tail_calls, DW_AT_GNU_all_call_sites,
                          DW_AT_GNU_all_tail_call_sites});
  std::vector<Dwarf_Die> pending = children_of(*function);
  while (!pending.empty()) {
    Dwarf_Die child = pending.back();
    pending.pop_back();
    const int tag = dwarf_tag(&child);
    if (tag == DW_TAG_call_site || tag == DW_TAG_GNU_call_site) {
      calls.listed.push_back(read_call(child));
    } else if (tag == DW_TAG_inlined_subroutine || tag == DW_TAG_lexical_block) {
      const auto children = children_of(child);
      pending.insert(pending.end(), children.begin(), children.end());
    }
  }
  return &calls;
}

DwarfIndex::Call DwarfIndex::read_call(Dwarf_Die site) {
  Call call{.is_tail_call = has_any(site, {DW_AT_call_tail_call, DW_AT_GNU_tail_call})};
  if (const auto after = address_attribute(site, DW_AT_call_return_pc)) {
    call.return_address = *after;
  } else if (const auto jump = address_attribute(site, DW_AT_call_pc)) {
    call.return_address = *jump + 1;
  } else {
    call.return_address = address_attribute(site, DW_AT_low_pc).value_or(0);
  }

  Dwarf_Attribute attribute;
  Dwarf_Die callee;
  if ((dwarf_attr(&site, DW_AT_call_origin, &attribute) == nullptr &&
       dwarf_attr(&site, DW_AT_abstract_origin, &attribute) == nullptr) ||
      dwarf_formref_die(&attribute, &callee) == nullptr) {
    return call;
  }
  // GCC calls free "__builtin_free", and gives the plain name as the linker's.
  const std::string_view linkage_name = text_attribute(callee, DW_AT_linkage_name);
  call.linker_name = linkage_name.empty() ? text_attribute(callee, DW_AT_name) : linkage_name;
  call.callee = linkage_name.empty() || is_mangled(linkage_name) ? name_of(callee)
                                                                 : std::string{linkage_name};
  std::vector<RangeIndex<Dwarf_Die>::Range> ranges;
  add_code_ranges(callee, callee, ranges);
  if (!ranges.empty()) {
    call.callee_code = ranges.front().begin;
  }
  return call;
}

template <class Value>
void DwarfIndex::add_code_ranges(Dwarf_Die entry, Value value,
                                 std::vector<typename RangeIndex<Value>::Range>& ranges) const {
  Dwarf_Addr base = 0;
  Dwarf_Addr begin = 0;
  Dwarf_Addr end = 0;
  std::ptrdiff_t next = 0;
  while ((next = dwarf_ranges(&entry, next, &base, &begin, &end)) > 0) {
    // The linker leaves discarded functions at address 0, where long ones overlap real code.
    if (code_sections_.find(begin) != nullptr) {
      ranges.push_back({begin, end, value});
    }
  }
}

const DwarfIndex::Outline& DwarfIndex::outline_of(Dwarf_Die root) {
  const auto [entry, is_new] = outlines_.try_emplace(root.addr);
  Outline& outline = entry->second;
  if (!is_new) {
    return outline;
  }
  struct Visit {
    Dwarf_Die entry;
    std::optional<Dwarf_Die> scope;
  };
  std::vector<RangeIndex<Dwarf_Die>::Range> ranges;
  std::vector<Visit> pending{{root, std::nullopt}};
  while (!pending.empty()) {
    const Visit visit = pending.back();
    pending.pop_back();
    for (Dwarf_Die child : children_of(visit.entry)) {
      const int tag = dwarf_tag(&child);
      if (tag == DW_TAG_subprogram) {
        add_code_ranges(child, child, ranges);
      }
      if (is_named_scope(tag)) {
        if (visit.scope) {
          outline.parents.emplace(child.addr, *visit.scope);
        }
        pending.push_back({child, child});
      } else if (tag == DW_TAG_lexical_block) {
        pending.push_back({child, visit.scope});
      }
    }
  }
  outline.functions = RangeIndex<Dwarf_Die>{std::move(ranges)};
  return outline;
}

std::optional<Dwarf_Die> DwarfIndex::parent_of(Dwarf_Die entry) {
  // After link-time optimization, a declaration is in another unit than its code.
  Dwarf_Die root;
  if (dwarf_diecu(&entry, &root, nullptr, nullptr) == nullptr) {
    return std::nullopt;
  }
  const auto& parents = outline_of(root).parents;
  const auto found = parents.find(entry.addr);
  return found != parents.end() ? std::optional{found->second} : std::nullopt;
}

const std::string& DwarfIndex::name_of(Dwarf_Die function) {
  const auto [entry, is_new] = names_.try_emplace(function.addr);
  if (is_new) {
    entry->second = simplify_library_names(qualified_name(function));
  }
  return entry->second;
}

std::string DwarfIndex::qualified_name(Dwarf_Die function) {
  std::string name;
  std::optional<Dwarf_Die> scope = function;
  for (int depth = 0; scope && depth < max_references; ++depth) {
    if (depth > 0) {
      name.insert(0, "::");
    }
    // A mangled name is complete, but GCC gives none to a function with internal linkage.
    for (const unsigned attribute : {DW_AT_linkage_name, DW_AT_MIPS_linkage_name}) {
      if (const auto mangled = text_attribute(*scope, attribute); is_mangled(mangled)) {
        return readable_name(mangled) + name;
      }
    }
    name.insert(0, depth == 0 ? text_attribute(*scope, DW_AT_name)
                              : name_of_scope(*scope, std::string_view{name}.substr(2)));
    scope = name.empty() ? std::nullopt : parent_of(declaration_of(*scope));
  }
  return name;
}

std::string DwarfIndex::full_path(Unit& unit, const char* name) {
  if (name == nullptr) {
    return {};
  }
  const auto [entry, is_new] = unit.full_paths.try_emplace(name);
  if (is_new) {
    // A relative directory comes from a prefix map, and libdw has already applied it.
    const fs::path directory = text_attribute(unit.skeleton, DW_AT_comp_dir);
    const fs::path path = directory.is_absolute() ? directory / name : name;
    // Only the file system knows where ".." leads from a symbolic link.
    std::error_code error;
    const bool climbs = path.is_absolute() && path.native().find("/../") != std::string::npos;
    const fs::path resolved = climbs ? fs::canonical(path, error) : fs::path{};
    entry->second = resolved.empty() ? path.lexically_normal() : resolved;
  }
  return entry->second;
}

Symbol DwarfIndex::call_site_of(Unit& unit, Dwarf_Die inlined_call) {
  Symbol site;
  Dwarf_Files* files = nullptr;
  const auto file_index = number_attribute(inlined_call, DW_AT_call_file);
  if (file_index && dwarf_getsrcfiles(&unit.skeleton, &files, nullptr) == 0) {
    site.file = full_path(unit, dwarf_filesrc(files, *file_index, nullptr, nullptr));
    site.line =
        static_cast<std::uint32_t>(number_attribute(inlined_call, DW_AT_call_line).value_or(0));
  }
  return site;
}

}  // namespace heapvet::symbols
