// Where a call stack may be read, from the linker script's symbols.
#pragma once

#include <initializer_list>

#include "ports/unwind/unwinder.hpp"

// NOLINTBEGIN(readability-identifier-naming): linker scripts chose these names.
extern "C" {
[[gnu::weak]] extern char heapvet_code_start, heapvet_code_end, heapvet_stack_top;
// picolibc
[[gnu::weak]] extern char __flash, __data_start, __stack;
// CMSIS
[[gnu::weak]] extern char __Vectors, __etext, __data_start__, __StackTop;
// STM32Cube
[[gnu::weak]] extern char g_pfnVectors, _etext, _sdata, _estack;
// Many RISC-V boards
[[gnu::weak]] extern char _stext, _stack_top, _sp, _end;
}
// NOLINTEND(readability-identifier-naming)

namespace heapvet::bare_metal {

/// Until `find`, and where a symbol is missing, stacks have one frame.
class LinkerBounds {
 public:
  static void find() {
    if constexpr (unwind::configured_depth > 1) {
      const Address code_end = first_of({&heapvet_code_end, &_etext, &__etext});
      const Address code_start =
          first_of({&heapvet_code_start, &_stext, &g_pfnVectors, &__Vectors, &__flash});
      // A symbol at 0 looks like a missing one.
      constexpr Address largest_flash_at_zero = 16 << 20;
      if (code_start < code_end && (code_start != 0 || code_end < largest_flash_at_zero)) {
        code = {code_start, code_end};
      }
      const Address top = main_stack_top();
      const Address data = first_of({&_sdata, &__data_start__, &__data_start, &_end});
      stacks = {data < top ? data : 0, top};
    }
  }

  /// 0 if no symbol gives it.
  static Address main_stack_top() {
    return first_of({&heapvet_stack_top, &_estack, &__StackTop, &__stack, &_stack_top, &_sp});
  }

  [[gnu::always_inline]] static Address stack_end(Address at) {
    return at >= stacks.start ? stacks.end : 0;
  }
  [[gnu::always_inline]] static Range code_around(Address /*at*/) { return code; }

 private:
  static Address first_of(std::initializer_list<const char*> symbols) {
    for (const char* symbol : symbols) {
      if (symbol != nullptr) {
        return address_of(symbol);
      }
    }
    return 0;
  }

  static inline constinit Range code{};
  /// From the program's data to the top of the main stack, so with any task's stack in between.
  static inline constinit Range stacks{};
};

}  // namespace heapvet::bare_metal
