// All that the layers above know about debug information.
#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "tool/model/stack.hpp"

namespace heapvet::symbols {

/// A place in the source. An empty string or a line of 0 is unknown.
struct Symbol {
  /// Qualified, without parameters or return type.
  std::string function{};
  std::string file{};
  std::uint32_t line = 0;
};

/// Judges a function by its name, spelt as in a Symbol.
using NameTest = std::function<bool(const std::string&)>;

/// Where a function keeps its caller's registers while it is at some instruction.
struct FrameLayout {
  /// The caller's stack pointer is `frame_bytes` above the stack pointer, or the frame pointer.
  bool is_from_frame_pointer = false;
  std::int64_t frame_bytes = 0;
  /// From the caller's stack pointer. Empty while the value is still in its register.
  std::optional<std::int64_t> return_address_offset{};
  std::optional<std::int64_t> frame_pointer_offset{};
};

class Symbolizer {
 public:
  Symbolizer() = default;
  Symbolizer(const Symbolizer&) = delete;
  Symbolizer& operator=(const Symbolizer&) = delete;
  Symbolizer(Symbolizer&&) = delete;
  Symbolizer& operator=(Symbolizer&&) = delete;
  virtual ~Symbolizer() = default;

  /// Reads the file now, so that a rebuild while its code runs changes no later answer. Other files
  /// are read when they are first asked about.
  virtual void keep(const std::string& /*module*/) {}

  /// When the file that the answers come from was written. Empty if it cannot be read.
  [[nodiscard]] virtual std::optional<std::int64_t> written_ns(const std::string& /*module*/) {
    return std::nullopt;
  }

  /// The function whose instruction is at `address` in the ELF file `module`, then each function
  /// that it was inlined into. Empty when nothing is known, as for a missing file.
  [[nodiscard]] virtual std::vector<Symbol> look_up(const std::string& module,
                                                    model::Address address) = 0;

  /// A function that ends by jumping to another leaves no frame. These are the jumps that led from
  /// the call that returns to `return_address` to a function that passes `is_callee`, innermost
  /// first, each to be looked up like a return address. Empty unless only one way leads there.
  [[nodiscard]] virtual std::vector<model::Address> tail_calls(const std::string& module,
                                                               model::Address return_address,
                                                               const NameTest& is_callee) = 0;

  /// Whether `address` lies in a section of code, or in a function, of that file.
  [[nodiscard]] virtual bool holds_code(const std::string& /*module*/, model::Address /*address*/) {
    return false;
  }

  /// Whether every instruction starts at an even address, which frees the lowest bit for a mark.
  [[nodiscard]] virtual bool has_even_code(const std::string& /*module*/) { return false; }

  /// Whether the file proves that the function holding `callee` cannot return to `return_address`.
  [[nodiscard]] virtual bool rules_out_return(const std::string& /*module*/,
                                              model::Address /*callee*/,
                                              model::Address /*return_address*/) {
    return false;
  }

  /// From the call frame information. Empty if there is none, or it is of another form.
  [[nodiscard]] virtual std::optional<FrameLayout> frame_layout(const std::string& /*module*/,
                                                                model::Address /*address*/) {
    return std::nullopt;
  }

  /// The text of a line, trimmed and of bounded length. Empty if it cannot be read, or if its
  /// file was edited after the symbolizer was made.
  [[nodiscard]] virtual std::string source_line(const std::string& file, std::uint32_t line) = 0;
};

}  // namespace heapvet::symbols
