#include "tool/symbols/call_frames.hpp"

#include <dwarf.h>

#include <array>
#include <cstdlib>

namespace heapvet::symbols {
namespace {

constexpr int stack_pointer_register = 2;
constexpr int frame_pointer_register = 8;

/// False if the register's rule is anything but "not saved" or "saved in the frame".
bool find_saved(Dwarf_Frame* frame, int number, std::optional<std::int64_t>& offset) {
  std::array<Dwarf_Op, 3> storage{};
  Dwarf_Op* steps = nullptr;
  std::size_t count = 0;
  if (dwarf_frame_register(frame, number, storage.data(), &steps, &count) != 0) {
    return false;
  }
  if (count == 0) {
    return true;
  }
  if (steps[0].atom != DW_OP_call_frame_cfa || count > 2 ||
      (count == 2 && steps[1].atom != DW_OP_plus_uconst)) {
    return false;
  }
  offset = count == 2 ? static_cast<std::int64_t>(steps[1].number) : 0;
  return true;
}

std::optional<FrameLayout> layout_of(Dwarf_Frame* frame) {
  Dwarf_Op* base = nullptr;
  std::size_t count = 0;
  if (dwarf_frame_cfa(frame, &base, &count) != 0 || count != 1 || base->atom != DW_OP_bregx ||
      (base->number != stack_pointer_register && base->number != frame_pointer_register)) {
    return std::nullopt;
  }
  FrameLayout layout{.is_from_frame_pointer = base->number == frame_pointer_register,
                     .frame_bytes = static_cast<std::int64_t>(base->number2)};
  const int return_register = dwarf_frame_info(frame, nullptr, nullptr, nullptr);
  if (!find_saved(frame, return_register, layout.return_address_offset) ||
      !find_saved(frame, frame_pointer_register, layout.frame_pointer_offset)) {
    return std::nullopt;
  }
  return layout;
}

}  // namespace

CallFrames::CallFrames(const ElfFile& file, Dwarf* dwarf) {
  if (file.header().e_machine == EM_RISCV) {
    debug_frames_ = dwarf_getcfi(dwarf);
    exception_frames_.reset(dwarf_getcfi_elf(file.handle()));
  }
}

std::optional<FrameLayout> CallFrames::layout_at(model::Address address) const {
  for (Dwarf_CFI* table : {debug_frames_, exception_frames_.get()}) {
    Dwarf_Frame* frame = nullptr;
    if (table != nullptr && dwarf_cfi_addrframe(table, address, &frame) == 0) {
      const std::unique_ptr<Dwarf_Frame, void (*)(void*)> owner{frame, std::free};
      return layout_of(frame);
    }
  }
  return std::nullopt;
}

}  // namespace heapvet::symbols
