// What the unwinder and an instruction set's decoder tell each other.
#pragma once

#include <cstdint>

#include "runtime/base/word.hpp"

namespace heapvet::unwind {

/// Where control goes after an instruction.
enum class Flow {
  next,
  call,
  /// To the path's target, or to the next instruction.
  branch,
  /// To the path's target.
  jump,
  /// To an address in a register or in memory: a return, a tail call or a switch.
  leave,
  /// To a routine at the path's target that builds the caller's frame.
  prologue_call,
  interrupt_return,
  dead_end,
};

/// What a run of instructions has done to the stack. Offsets are in bytes, from the stack pointer
/// at its start or, if `is_from_frame_pointer`, from the frame pointer there.
struct CodePath {
  static constexpr std::int32_t nowhere = INT32_MIN;

  Address pc;
  Address target = 0;
  std::int32_t stack_pointer = 0;
  std::int32_t frame_pointer = 0;
  /// Where these registers were last stored or loaded.
  std::int32_t return_address_saved = nowhere;
  std::int32_t return_address_loaded = nowhere;
  std::int32_t frame_pointer_saved = nowhere;
  std::int32_t frame_pointer_loaded = nowhere;
  /// Where a prologue has pointed the frame pointer.
  std::int32_t frame_pointer_set = nowhere;
  /// A large number that is being put together in a scratch register.
  Word constant = 0;
  std::uint32_t constant_register = 0;
  bool is_from_frame_pointer = false;
  /// The stack pointer has moved by an amount that only the running program knows.
  bool is_lost = false;

  /// The stack pointer is set from the frame pointer, as after alloca.
  void rebase(std::int32_t offset) {
    stack_pointer = frame_pointer + offset;
    return_address_loaded = nowhere;
    frame_pointer_loaded = nowhere;
    is_from_frame_pointer = true;
    is_lost = false;
  }

  Flow go(Flow flow, Address from, std::int32_t distance) {
    target = from + static_cast<Address>(distance);
    return flow;
  }
};

/// Reads the whole word: some instruction buses allow nothing less. Both CPUs are little-endian.
[[gnu::always_inline]] inline std::uint32_t halfword_at(Address at) {
  using CodeWord [[gnu::may_alias]] = std::uint32_t;
  return (*reinterpret_cast<const volatile CodeWord*>(at & ~Address{3}) >> (8 * (at & 2))) & 0xFFFF;
}

/// `count` bits of `bits` from bit `from` up, moved to bit `to`.
constexpr std::uint32_t field(std::uint32_t bits, unsigned from, unsigned count, unsigned to = 0) {
  return ((bits >> from) & ((1U << count) - 1)) << to;
}

constexpr std::int32_t sign_extend(std::uint32_t value, unsigned width) {
  return static_cast<std::int32_t>(value << (32 - width)) >> (32 - width);
}

}  // namespace heapvet::unwind
