// Steps out of a function that was stopped at any instruction. The unwinder starts only at a call.
#pragma once

#include <cstdint>
#include <optional>

#include "ports/riscv/stack_code.hpp"

namespace heapvet::riscv {

struct TrappedCaller {
  Address return_address;
  Address stack_pointer;
  Address frame_pointer;
};

/// Any way from `pc` to a return undoes the same frame, so branches are taken at random until one
/// is found. The path's `pc` is 0 if none is.
inline unwind::CodePath way_out_from(Address pc, Range code) {
  using unwind::Flow;
  constexpr int most_steps = 1024;
  unwind::CodePath path{pc};
  bool has_called = false;
  std::uint32_t random = 1;
  for (int steps = 0; steps != most_steps; ++steps) {
    const Address at = path.pc;
    Flow flow = Flow::dead_end;
    bool is_return = false;
    if (code.contains(at) && code.contains(at + 3)) {
      const std::uint32_t first = unwind::halfword_at(at);
      const std::uint32_t second = unwind::halfword_at(at + 2);
      const bool is_wide = unwind::Rv32::is_wide(first);
      path.pc += is_wide ? 4 : 2;
      flow = is_wide ? unwind::Rv32::step_wide(path, at, first, second)
                     : unwind::Rv32::step_narrow(path, at, first);
      is_return = first == 0x8082 || (first == 0x8067 && second == 0);
    }
    // A new frame may be the next function's, after a call that does not return.
    const bool is_astray = path.is_lost || (path.stack_pointer < 0 && !path.is_from_frame_pointer);
    const bool has_return_address =
        path.return_address_loaded != unwind::CodePath::nowhere || (is_return && !has_called);
    if ((flow == Flow::leave || flow == Flow::jump) && has_return_address && !is_astray) {
      return path;
    }
    random = random * 1664525 + 1013904223;
    has_called = has_called || flow == Flow::call;
    if (is_astray ||
        (flow != Flow::next && flow != Flow::call && flow != Flow::branch && flow != Flow::jump)) {
      path = {pc};
      has_called = false;
    } else if (flow == Flow::jump || (flow == Flow::branch && random >> 31 != 0)) {
      path.pc = path.target;
    }
  }
  return {0};
}

/// `registers` is x0 to x31. Reads only within the bounds.
template <class Bounds>
std::optional<TrappedCaller> trapped_caller(Address pc, const Address* registers) {
  const Address ra = registers[1];
  const Address sp = registers[2];
  const Address s0 = registers[8];
  const unwind::CodePath path = way_out_from(pc, Bounds::code_around(pc));
  const Address base = path.is_from_frame_pointer ? s0 : sp;
  const auto restored = [&](std::int32_t place, Address unchanged) -> Address {
    if (place == unwind::CodePath::nowhere) {
      return unchanged;
    }
    const Address at = base + static_cast<Address>(place);
    return at >= sp && at < Bounds::stack_end(sp) && at % word_bytes == 0 ? load(at) : 0;
  };
  const Address caller = restored(path.return_address_loaded, ra);
  if (path.pc == 0 || !Bounds::code_around(caller).contains(caller)) {
    return std::nullopt;
  }
  return TrappedCaller{caller, base + static_cast<Address>(path.stack_pointer),
                       restored(path.frame_pointer_loaded, s0)};
}

}  // namespace heapvet::riscv
