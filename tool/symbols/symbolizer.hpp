// All that the layers above know about debug information.
#pragma once

#include <cstdint>
#include <functional>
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

class Symbolizer {
 public:
  Symbolizer() = default;
  Symbolizer(const Symbolizer&) = delete;
  Symbolizer& operator=(const Symbolizer&) = delete;
  Symbolizer(Symbolizer&&) = delete;
  Symbolizer& operator=(Symbolizer&&) = delete;
  virtual ~Symbolizer() = default;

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

  /// The text of a line, trimmed and of bounded length. Empty if it cannot be read.
  [[nodiscard]] virtual std::string source_line(const std::string& file, std::uint32_t line) = 0;
};

}  // namespace heapvet::symbols
