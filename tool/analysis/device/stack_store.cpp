#include "tool/analysis/device/stack_store.hpp"
#include "tool/model/limits.hpp"

#include <utility>

namespace heapvet::analysis {
namespace {

using model::Address;

constexpr std::size_t most_unwound_frames = 32;
constexpr std::size_t most_guessed_frames = 12;
constexpr Address word_bytes = 4;

std::optional<Address> word_at(const model::StackDump& dump, Address address) {
  const Address index = (address - dump.start) / word_bytes;
  return index < dump.words.size() ? std::optional{Address{dump.words[index]}} : std::nullopt;
}

/// Where the RISC-V chips of the ESP32 family run code from flash. Their RAM holds data too.
bool is_in_flash(Address address) {
  return (address >= 0x42000000 && address < 0x42800000) ||
         (address >= 0x40000000 && address < 0x40380000);
}

}  // namespace

StackStore::StackStore(model::Recording& recording, Excess& excess,
                       const std::vector<Firmware>& firmware, symbols::Symbolizer& symbolizer)
    : recording_(recording), excess_(excess), symbolizer_(symbolizer) {
  for (const Firmware& file : firmware) {
    recording_.modules.add({file.path, 0});
  }
  if (!firmware.empty()) {
    recording_.pointer_bytes = firmware.front().pointer_bytes;
  }
}

std::optional<model::StackId> StackStore::add(model::Callers callers) {
  if (callers.empty()) {
    return std::nullopt;
  }
  if (callers.size() > model::limits::stack_frames) {
    callers = callers.first(model::limits::stack_frames);
    excess_.count(Excess::Of::stack_frames);
  }
  const std::string_view bytes{reinterpret_cast<const char*>(callers.data()), callers.size_bytes()};
  if (const auto known = ids_.find(bytes); known != ids_.end()) {
    return known->second;
  }
  if (ids_.size() == model::limits::stacks) {
    excess_.count(Excess::Of::stacks);
    return std::nullopt;
  }
  if (placed_.size() >= model::limits::code_addresses) {
    excess_.count(Excess::Of::code_addresses);
    return std::nullopt;
  }
  model::RecordedStack stack;
  for (const Address pc : callers) {
    model::RecordedFrame frame = place(pc, true);
    if (!stack.frames.empty()) {
      const bool is_marked = frame.pc == pc - 1;
      const bool is_refuted = cannot_return(stack.frames.back(), frame);
      if (is_marked && is_refuted) {
        break;
      }
      frame.is_guessed = is_marked || is_refuted;
    }
    stack.frames.push_back(frame);
  }
  return ids_.emplace(bytes, recording_.stacks.add(std::move(stack))).first->second;
}

model::StackId StackStore::others() {
  if (!others_) {
    others_ = recording_.stacks.add({.is_other = true});
  }
  return *others_;
}

std::optional<model::StackId> StackStore::add(const model::Incident& incident) {
  model::RecordedStack stack;
  for (const model::BacktraceFrame& frame : incident.backtrace) {
    const bool is_too_deep = stack.frames.size() == model::limits::stack_frames;
    if (is_too_deep ||
        (placed_.size() >= model::limits::code_addresses && !placed_.contains(frame.pc))) {
      excess_.count(is_too_deep ? Excess::Of::stack_frames : Excess::Of::code_addresses);
      break;
    }
    stack.frames.push_back(place(frame.pc, frame.is_return_address));
  }
  if (stack.frames.empty() && incident.exception && incident.exception->pc) {
    stack.frames.push_back(place(*incident.exception->pc, false));
    if (incident.stack_dump) {
      unwind(*incident.stack_dump, stack.frames);
    }
  }
  if (stack.frames.empty()) {
    return std::nullopt;
  }
  return recording_.stacks.add(std::move(stack));
}

std::optional<model::ModuleId> StackStore::module_of(Address pc) {
  for (std::size_t index = 0; index < recording_.modules.size(); ++index) {
    const auto module = static_cast<model::ModuleId>(index);
    if (symbolizer_.holds_code(recording_.modules[module].path, pc)) {
      return module;
    }
  }
  return std::nullopt;
}

bool StackStore::cannot_return(const model::RecordedFrame& callee,
                               const model::RecordedFrame& caller) {
  return caller.module && callee.module == caller.module &&
         symbolizer_.rules_out_return(recording_.modules[*caller.module].path, callee.pc - 1,
                                      caller.pc);
}

model::RecordedFrame StackStore::place(Address pc, bool is_return_address) {
  const auto [entry, is_new] = placed_.try_emplace(pc);
  model::RecordedFrame& frame = entry->second;
  if (is_new) {
    frame = {pc, module_of(pc)};
    if (pc > UINT32_MAX) {
      recording_.pointer_bytes = 8;
    }
    // Xtensa keeps the size of the call's register window in a return address's top two bits.
    const Address unwindowed = (pc & 0x3FFFFFFF) | 0x40000000;
    if (!frame.module && pc >= 0x80000000 && pc <= UINT32_MAX && module_of(unwindowed)) {
      frame = {unwindowed, module_of(unwindowed)};
    }
    if (!frame.module && is_return_address) {
      frame.module = module_of(pc - 1);
    }
    // The lowest bit is then Thumb's, or the library's mark on a guess.
    if (frame.module && symbolizer_.has_even_code(recording_.modules[*frame.module].path)) {
      frame.pc &= ~Address{1};
    }
    has_placed_any_ = has_placed_any_ || frame.module;
  }
  return {frame.pc, frame.module, is_return_address};
}

/// Follows the call frame information as far as it and the dump go, and guesses only where it is
/// missing.
void StackStore::unwind(const model::StackDump& dump, std::vector<model::RecordedFrame>& frames) {
  Address stack_pointer = dump.stack_pointer;
  std::optional<Address> frame_pointer = dump.frame_pointer;
  while (frames.size() < most_unwound_frames) {
    const model::RecordedFrame last = frames.back();
    const bool is_first = frames.size() == 1;
    std::optional<symbols::FrameLayout> layout;
    if (last.module) {
      layout = symbolizer_.frame_layout(recording_.modules[*last.module].path,
                                        last.pc - (last.is_return_address ? 1 : 0));
    }
    if (!layout || (layout->is_from_frame_pointer && !frame_pointer)) {
      if (is_first && dump.return_address != 0) {
        frames.push_back(place(dump.return_address, true));
        frames.back().is_guessed = true;
      }
      guess(dump, stack_pointer, frames);
      return;
    }
    stack_pointer = (layout->is_from_frame_pointer ? *frame_pointer : stack_pointer) +
                    static_cast<Address>(layout->frame_bytes);
    const auto saved = [&](std::int64_t offset) {
      return word_at(dump, stack_pointer + static_cast<Address>(offset));
    };
    std::optional<Address> caller = is_first ? std::optional{dump.return_address} : std::nullopt;
    if (layout->return_address_offset) {
      caller = saved(*layout->return_address_offset);
    }
    if (layout->frame_pointer_offset) {
      frame_pointer = saved(*layout->frame_pointer_offset);
    }
    if (caller.value_or(0) == 0) {
      return;
    }
    frames.push_back(place(*caller, true));
  }
}

void StackStore::guess(const model::StackDump& dump, Address from,
                       std::vector<model::RecordedFrame>& frames) {
  const std::size_t limit = frames.size() + most_guessed_frames;
  for (Address at = std::max(from, dump.start); frames.size() < limit; at += word_bytes) {
    const std::optional<Address> word = word_at(dump, at);
    if (!word) {
      return;
    }
    const bool is_code = recording_.modules.size() != 0
                             ? module_of(*word).has_value()
                             : is_in_flash(*word) || recording_.decoded.contains(*word);
    if (is_code && *word % 2 == 0 && *word != frames.back().pc) {
      frames.push_back(place(*word, true));
      frames.back().is_guessed = true;
    }
  }
}

}  // namespace heapvet::analysis
