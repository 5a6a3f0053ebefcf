#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <string_view>
#include <unordered_map>
#include <vector>

#include "tool/analysis/device/excess.hpp"
#include "tool/analysis/device_analysis.hpp"
#include "tool/model/device_events.hpp"
#include "tool/model/recording.hpp"
#include "tool/symbols/symbolizer.hpp"

namespace heapvet::analysis {

/// Puts a device's stacks into a recording, each once, with every address tied to its ELF file.
class StackStore {
 public:
  StackStore(model::Recording& recording, Excess& excess, const std::vector<Firmware>& firmware,
             symbols::Symbolizer& symbolizer);

  /// Nothing for no callers, or past the limits. A guess that the firmware refutes ends the stack;
  /// any other frame that it refutes becomes a guess.
  std::optional<model::StackId> add(model::Callers callers);

  /// Stands for the stacks that found the device's site table full.
  model::StackId others();

  /// The incident's backtrace, or what can be made of its registers and stack memory.
  std::optional<model::StackId> add(const model::Incident& incident);

  [[nodiscard]] bool has_addresses() const { return !placed_.empty(); }
  /// Whether any of them lies in the firmware.
  [[nodiscard]] bool has_placed_any() const { return has_placed_any_; }

 private:
  struct HashBytes {
    using is_transparent = void;
    std::size_t operator()(std::string_view bytes) const {
      return std::hash<std::string_view>{}(bytes);
    }
  };

  std::optional<model::ModuleId> module_of(model::Address pc);
  bool cannot_return(const model::RecordedFrame& callee, const model::RecordedFrame& caller);
  model::RecordedFrame place(model::Address pc, bool is_return_address);
  void unwind(const model::StackDump& dump, std::vector<model::RecordedFrame>& frames);
  void guess(const model::StackDump& dump, model::Address from,
             std::vector<model::RecordedFrame>& frames);

  model::Recording& recording_;
  Excess& excess_;
  symbols::Symbolizer& symbolizer_;
  /// By the bytes of their addresses.
  std::unordered_map<std::string, model::StackId, HashBytes, std::equal_to<>> ids_;
  std::unordered_map<model::Address, model::RecordedFrame> placed_;
  std::optional<model::StackId> others_;
  bool has_placed_any_ = false;
};

}  // namespace heapvet::analysis
