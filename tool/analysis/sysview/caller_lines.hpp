#pragma once

#include <string>
#include <unordered_map>
#include <utility>

#include "tool/model/stack.hpp"
#include "tool/symbols/symbolizer.hpp"

namespace heapvet::analysis::sysview {

/// Finds the line that addr2line would: that of the address itself, in the innermost inlined call.
class CallerLines {
 public:
  CallerLines(symbols::Symbolizer& symbolizer, std::string elf_path)
      : symbolizer_(symbolizer), elf_path_(std::move(elf_path)) {}

  [[nodiscard]] const model::Frame& frame_at(model::Address pc) {
    const auto [entry, is_new] = frames_.try_emplace(pc);
    if (is_new) {
      if (const auto symbols = symbolizer_.look_up(elf_path_, pc); !symbols.empty()) {
        entry->second.file = symbols.front().file;
        entry->second.line = symbols.front().line;
        has_found_line_ = has_found_line_ || symbols.front().line != 0;
      }
    }
    return entry->second;
  }

  /// The sign of a stripped ELF file, or another program's.
  [[nodiscard]] bool has_only_failed() const { return !frames_.empty() && !has_found_line_; }

 private:
  symbols::Symbolizer& symbolizer_;
  std::string elf_path_;
  std::unordered_map<model::Address, model::Frame> frames_;
  bool has_found_line_ = false;
};

}  // namespace heapvet::analysis::sysview
