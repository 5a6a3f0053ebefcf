// Who called the library.
#pragma once

#include <span>

#include "runtime/base/word.hpp"

namespace heapvet::cortex_m {

struct Stack {
  struct Origin {
    Address return_address;
  };

  [[gnu::always_inline]] static Origin origin() {
    return {address_of(__builtin_return_address(0))};
  }

  [[gnu::always_inline]] static void capture_stack(const Origin& origin,
                                                   std::span<Address> frames) {
    Address next = origin.return_address;
    for (Address& frame : frames) {
      frame = next;
      next = 0;
    }
  }
};

}  // namespace heapvet::cortex_m
