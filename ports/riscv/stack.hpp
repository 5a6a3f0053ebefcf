// Call stacks on RV32. A Platform derives from riscv::Stacks<Bounds>, where Bounds satisfies
// unwind::MemoryBounds, and so gets Origin, origin() and capture_stack().
#pragma once

#include <span>
#include <type_traits>

#include "ports/riscv/stack_code.hpp"
#include "ports/unwind/unwinder.hpp"

namespace heapvet::riscv {

/// For firmware that is built with -fno-omit-frame-pointer. Each function's s0 then points just
/// above its return address and its caller's s0.
template <class Bounds>
struct FramePointers {
  struct Origin {
    Address return_address;
    Address frame_pointer;
  };

  [[gnu::always_inline]] static Origin origin() {
    return {address_of(__builtin_return_address(0)), unwind::Rv32::callers_frame_pointer()};
  }

  /// Each link must lie above the last and within the stack, and give an address in code.
  [[gnu::always_inline]] static void capture_stack(const Origin& origin,
                                                   std::span<Address> frames) {
    static_assert(unwind::MemoryBounds<Bounds>);
    if (frames.empty()) {
      return;
    }
    frames[0] = origin.return_address;
    for (std::size_t count = 1; count != frames.size(); ++count) {
      store(address_of(&frames[count]), 0);
    }
    Address below = 0;
    asm("addi %0, sp, 4" : "=r"(below));
    const Address end = Bounds::stack_end(below);
    Address link = origin.frame_pointer;
    for (std::size_t count = 1; count != frames.size(); ++count) {
      if (link <= below || link > end || link % word_bytes != 0) [[unlikely]] {
        break;
      }
      const Address caller = load(link - word_bytes);
      if (!Bounds::code_around(caller).contains(caller)) [[unlikely]] {
        break;
      }
      frames[count] = caller;
      below = link;
      link = load(link - 2 * word_bytes);
    }
  }
};

#if defined(CONFIG_ESP_SYSTEM_USE_FRAME_POINTER)
template <class Bounds>
using DeepStacks = FramePointers<Bounds>;
#else
template <class Bounds>
using DeepStacks = unwind::Unwinder<unwind::Rv32, Bounds>;
#endif

template <class Bounds>
using Stacks = std::conditional_t<(unwind::configured_depth > 1), DeepStacks<Bounds>,
                                  unwind::DirectCaller<unwind::Rv32>>;

}  // namespace heapvet::riscv
