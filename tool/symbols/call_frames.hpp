#pragma once

#include <elfutils/libdw.h>

#include <memory>
#include <optional>

#include "tool/symbols/elf_file.hpp"
#include "tool/symbols/symbolizer.hpp"

namespace heapvet::symbols {

/// The call frame information of a RISC-V file, from .debug_frame or else .eh_frame. Other
/// architectures have none here: their panics print a backtrace, not the stack.
class CallFrames {
 public:
  /// `dwarf` may be null. Both must outlive it.
  CallFrames(const ElfFile& file, Dwarf* dwarf);

  [[nodiscard]] std::optional<FrameLayout> layout_at(model::Address address) const;

 private:
  /// Belongs to the Dwarf.
  Dwarf_CFI* debug_frames_ = nullptr;
  std::unique_ptr<Dwarf_CFI, int (*)(Dwarf_CFI*)> exception_frames_{nullptr, dwarf_cfi_end};
};

}  // namespace heapvet::symbols
