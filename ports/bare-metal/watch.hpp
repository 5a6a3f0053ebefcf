// What the watchpoint API and a CPU's comparators say to each other.
#pragma once

#include <cstddef>
#include <optional>

#include "runtime/base/word.hpp"

namespace heapvet::bare_metal {

struct Watch {
  /// A power of two in size, and aligned to that. Empty while the watchpoint is clear.
  Range memory;
  bool on_read = false;
  bool on_write = false;

  [[nodiscard]] bool is_set() const { return memory.size() != 0; }
};

struct Hit {
  /// Empty if the CPU cannot tell.
  std::optional<std::size_t> number;
  /// What was accessed, as far as that is known.
  Range memory;
  std::optional<bool> is_write;
  /// The access as a return address would name it: by the end of its instruction, or inside that.
  Address after = 0;
};

}  // namespace heapvet::bare_metal
