#pragma once

#include <cstddef>
#include <span>

#include "ports/posix/preload/stacks/trail.hpp"
#include "runtime/base/word.hpp"

namespace heapvet::preload {

/// Code addresses use this many bits, which leaves the rest of a frame for marks.
inline constexpr unsigned address_bits = 47;
inline constexpr Address address_mask = (Address{1} << address_bits) - 1;

/// Marks a frame that holds an interrupted instruction's address, not a return address.
inline constexpr Address exact_frame = Address{1} << 63;

/// The frame that a stack starts with.
struct Origin {
  Address frame = 0;
  Address stack_pointer = 0;
  Address frame_pointer = 0;
};

/// The caller of the function that this is inlined into.
[[gnu::always_inline]] inline Origin caller_origin() {
  const Address own_frame = address_of(__builtin_frame_address(0));
  return {load(own_frame + word_bytes), own_frame + 2 * word_bytes, load(own_frame)};
}

/// Fills `frames`, innermost first, from the calling thread's stack, and returns how many there
/// are. It needs no frame pointers, takes no lock and never allocates.
std::size_t unwind(const Origin& origin, std::span<Address> frames);

/// The same, noting in `trail` what it read.
std::size_t unwind(const Origin& origin, std::span<Address> frames, Trail& trail);

/// Call when code has been unloaded.
void forget_unwind_rules(Range code);

}  // namespace heapvet::preload
