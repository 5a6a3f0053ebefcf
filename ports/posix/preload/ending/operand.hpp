#pragma once

#include <array>
#include <cstdint>
#include <optional>

#include "runtime/base/word.hpp"

namespace heapvet::preload {

/// In the order of their encoding: rax, rcx, rdx, rbx, rsp, rbp, rsi, rdi, r8 to r15.
using Registers = std::array<Word, 16>;

/// What an instruction used as an address.
struct Operand {
  /// The values of the registers that formed it; 0 for none.
  std::array<Word, 2> parts{};
  Address address = 0;
  /// A call or jump that takes its target from `address`.
  bool holds_target = false;
};

/// Decodes as much of the x86-64 instruction at `code` as that takes. The kernel gives no address
/// for an access through a fill pattern, since that is not a canonical address, and a pattern in
/// some other register proves nothing. Nothing if no register forms an address.
std::optional<Operand> decode_operand(const std::uint8_t* code, const Registers& registers);

}  // namespace heapvet::preload
