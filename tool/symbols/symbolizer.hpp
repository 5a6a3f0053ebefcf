// All that the layers above know about debug information.
#pragma once

#include <cstdint>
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

  /// The text of a line, trimmed and of bounded length. Empty if it cannot be read.
  [[nodiscard]] virtual std::string source_line(const std::string& file, std::uint32_t line) = 0;
};

}  // namespace heapvet::symbols
