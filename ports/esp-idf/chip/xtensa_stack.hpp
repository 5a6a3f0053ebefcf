// Call stacks under Xtensa's windowed ABI, which needs neither frame pointers nor tables.
#pragma once

#include <cstdint>
#include <span>

#include "esp_cpu.h"
#include "esp_memory_utils.h"
#include "runtime/base/word.hpp"
#include "xtensa/hal.h"

namespace heapvet::idf {

struct XtensaStack {
  /// This ABI has no tail calls, so the entry point's frame lasts.
  struct Origin {
    Address return_address;
    Address stack_pointer;
  };

  [[gnu::always_inline]] static Origin origin() {
    return {address_of(__builtin_return_address(0)), address_of(esp_cpu_get_sp())};
  }

  /// Once the register windows are spilled, the four words below a function's stack pointer begin
  /// with its caller's return address and stack pointer.
  static void capture_stack(const Origin& origin, std::span<Address> frames) {
    constexpr Address saved_bytes = 16;
    // A return address has the size of the call's window in its top two bits. All code has 01
    // there.
    constexpr std::uint32_t offset_mask = 0x3fff'ffff;
    constexpr std::uint32_t code_base = 0x4000'0000;

    std::size_t count = 0;
    frames[count++] = origin.return_address;
    if (frames.size() > 1) {
      xthal_window_spill();
    }
    Address stack = origin.stack_pointer;
    while (count != frames.size() && esp_stack_ptr_is_sane(static_cast<std::uint32_t>(stack))) {
      const auto* saved = static_cast<const std::uint32_t*>(pointer_to(stack - saved_bytes));
      const Address code = (saved[0] & offset_mask) | code_base;
      if (saved[0] == 0 || !esp_ptr_executable(pointer_to(code))) {
        break;
      }
      frames[count++] = code;
      // Not always upward: an interrupt's stack leads on to the task's.
      stack = saved[1] != stack ? saved[1] : 0;
    }
    while (count != frames.size()) {
      frames[count++] = 0;
    }
  }
};

}  // namespace heapvet::idf
