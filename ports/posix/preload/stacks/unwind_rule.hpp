#pragma once

#include <cstdint>

#include "runtime/base/word.hpp"

namespace heapvet::preload {

/// How to get from a frame to its caller's, for the frames that compilers emit nearly everywhere:
/// the caller's stack pointer is a register plus a constant, and the return address lies below it.
struct UnwindRule {
  enum class Kind : std::uint8_t {
    /// The outermost frame, or code without unwind tables.
    last,
    from_stack_pointer,
    from_frame_pointer,
    /// A signal frame or a DWARF expression; it takes the general unwinder.
    general,
  };

  Kind kind = Kind::last;
  /// What to add to the register.
  std::int64_t frame_bytes = 0;
  /// How far below the caller's stack pointer its frame pointer was saved; 0 if it is unchanged.
  std::int64_t saved_frame_pointer_bytes = 0;
};

/// Reads the rule for the instruction at `pc` from .eh_frame. Takes no lock and never allocates.
UnwindRule find_unwind_rule(Address pc);

}  // namespace heapvet::preload
