#include "tool/symbols/elf_symbolizer.hpp"

#include <algorithm>
#include <unordered_map>
#include <utility>

#include "tool/symbols/call_decoder.hpp"
#include "tool/symbols/call_frames.hpp"
#include "tool/symbols/debug_file.hpp"
#include "tool/symbols/dwarf_index.hpp"
#include "tool/symbols/elf_file.hpp"
#include "tool/symbols/function_name.hpp"
#include "tool/symbols/source_files.hpp"
#include "tool/symbols/symbol_table.hpp"

namespace heapvet::symbols {
namespace {

/// Everything known about one ELF file.
class ModuleSymbols {
 public:
  ModuleSymbols(std::unique_ptr<ElfFile> file, const std::string& debug_root)
      : file_(std::move(file)),
        debug_file_(file_->has_dwarf() ? nullptr : find_debug_file(*file_, debug_root)),
        dwarf_(debug_file_ ? *debug_file_ : *file_),
        table_(*file_, debug_file_.get()),
        frames_(*file_, dwarf_.handle()) {}

  std::int64_t written_ns() const { return file_->written_ns(); }

  bool holds_code(model::Address address) const {
    return dwarf_.is_in_code_section(address) || !table_.name_at(address).empty();
  }

  bool has_even_code() const { return has_decodable_calls(*file_); }

  bool rules_out_return(model::Address callee, model::Address return_address) {
    const auto targets = call_targets(*file_, return_address);
    return targets && std::ranges::all_of(*targets, [&](model::Address target) {
             const DwarfIndex::Calls* calls = dwarf_.calls_of(target);
             const DwarfIndex::Calls* callees = dwarf_.calls_of(callee);
             return calls != nullptr && callees != nullptr && calls != callees &&
                    calls->has_all_tail_calls &&
                    std::ranges::none_of(calls->listed, &DwarfIndex::Call::is_tail_call);
           });
  }

  const CallFrames& frames() const { return frames_; }

  const std::vector<Symbol>& look_up(model::Address address) {
    const auto [entry, is_new] = cache_.try_emplace(address);
    if (is_new) {
      entry->second = find(address);
    }
    return entry->second;
  }

  std::vector<model::Address> tail_calls(model::Address return_address, const NameTest& is_callee) {
    const DwarfIndex::Calls* calls = dwarf_.calls_of(return_address - 1);
    if (calls == nullptr) {
      return {};
    }
    const auto first =
        std::ranges::find(calls->listed, return_address, &DwarfIndex::Call::return_address);
    return first != calls->listed.end() ? only_way(*first, is_callee)
                                        : std::vector<model::Address>{};
  }

 private:
  /// Follows every chain of tail calls from `first`. One that cannot be followed, through a pointer
  /// or into another module, might lead to the callee too, so it ends the search.
  std::vector<model::Address> only_way(const DwarfIndex::Call& first, const NameTest& is_callee) {
    // Tail calls can form loops.
    constexpr int max_steps = 64;
    struct Way {
      const DwarfIndex::Call* last;
      std::vector<model::Address> jumps;
    };
    std::vector<Way> pending{{&first, {}}};
    std::vector<Way> arrived;
    for (int step = 0; !pending.empty(); ++step) {
      Way way = std::move(pending.back());
      pending.pop_back();
      if (!way.last->callee.empty() && is_callee(way.last->callee)) {
        arrived.push_back(std::move(way));
        continue;
      }
      const auto code =
          way.last->callee_code ? way.last->callee_code : table_.address_of(way.last->linker_name);
      const DwarfIndex::Calls* calls = code ? dwarf_.calls_of(*code) : nullptr;
      if (calls == nullptr || !calls->has_all_tail_calls || step >= max_steps) {
        return {};
      }
      for (const DwarfIndex::Call& call : calls->listed) {
        if (call.is_tail_call) {
          auto& jumps = pending.emplace_back(Way{&call, way.jumps}).jumps;
          jumps.insert(jumps.begin(), call.return_address);
        }
      }
    }
    return arrived.size() == 1 ? arrived.front().jumps : std::vector<model::Address>{};
  }

  std::vector<Symbol> find(model::Address address) {
    std::vector<Symbol> symbols = dwarf_.look_up(address);
    const std::string linker_name = readable_name(table_.name_at(address));
    if (linker_name.empty()) {
      return symbols;
    }
    if (symbols.empty()) {
      symbols.emplace_back();
    }
    // A C library defines `__strdup` and exports it as `strdup`, the name that its users know.
    std::string& function = symbols.back().function;
    if (function.empty() || leading_underscores(linker_name) < leading_underscores(function)) {
      function = linker_name;
    }
    return symbols;
  }

  std::unique_ptr<ElfFile> file_;
  std::unique_ptr<ElfFile> debug_file_;
  DwarfIndex dwarf_;
  SymbolTable table_;
  CallFrames frames_;
  std::unordered_map<model::Address, std::vector<Symbol>> cache_;
};

class ElfSymbolizer final : public Symbolizer {
 public:
  explicit ElfSymbolizer(std::string debug_root) : debug_root_(std::move(debug_root)) {}

  void keep(const std::string& module) override { symbols_of(module, ElfFile::Access::copied); }

  std::optional<std::int64_t> written_ns(const std::string& module) override {
    const ModuleSymbols* symbols = symbols_of(module);
    return symbols != nullptr ? std::optional{symbols->written_ns()} : std::nullopt;
  }

  std::vector<Symbol> look_up(const std::string& module, model::Address address) override {
    ModuleSymbols* symbols = symbols_of(module);
    return symbols != nullptr ? symbols->look_up(address) : std::vector<Symbol>{};
  }

  std::vector<model::Address> tail_calls(const std::string& module, model::Address return_address,
                                         const NameTest& is_callee) override {
    ModuleSymbols* symbols = symbols_of(module);
    return symbols != nullptr ? symbols->tail_calls(return_address, is_callee)
                              : std::vector<model::Address>{};
  }

  bool holds_code(const std::string& module, model::Address address) override {
    const ModuleSymbols* symbols = symbols_of(module);
    return symbols != nullptr && symbols->holds_code(address);
  }

  bool has_even_code(const std::string& module) override {
    const ModuleSymbols* symbols = symbols_of(module);
    return symbols != nullptr && symbols->has_even_code();
  }

  bool rules_out_return(const std::string& module, model::Address callee,
                        model::Address return_address) override {
    ModuleSymbols* symbols = symbols_of(module);
    return symbols != nullptr && symbols->rules_out_return(callee, return_address);
  }

  std::optional<FrameLayout> frame_layout(const std::string& module,
                                          model::Address address) override {
    const ModuleSymbols* symbols = symbols_of(module);
    return symbols != nullptr ? symbols->frames().layout_at(address) : std::nullopt;
  }

  std::string source_line(const std::string& file, std::uint32_t line) override {
    return sources_.line(file, line);
  }

 private:
  ModuleSymbols* symbols_of(const std::string& module,
                            ElfFile::Access access = ElfFile::Access::mapped) {
    const auto [entry, is_new] = modules_.try_emplace(module);
    if (is_new) {
      if (auto file = ElfFile::open(module, access)) {
        entry->second = std::make_unique<ModuleSymbols>(std::move(file), debug_root_);
      }
    }
    return entry->second.get();
  }

  std::string debug_root_;
  /// Null for a file that cannot be read.
  std::unordered_map<std::string, std::unique_ptr<ModuleSymbols>> modules_;
  SourceFiles sources_;
};

}  // namespace

std::unique_ptr<Symbolizer> make_elf_symbolizer(std::string debug_root) {
  return std::make_unique<ElfSymbolizer>(std::move(debug_root));
}

}  // namespace heapvet::symbols
