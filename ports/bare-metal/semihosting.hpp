// A file on the debugger's host, for a host-based trace. With no debugger attached, a call traps.
#pragma once

#include <array>
#include <cstddef>
#include <string_view>

#include "runtime/api/platform_defaults.hpp"
#include "runtime/base/word.hpp"

namespace heapvet::semihosting {

enum class Operation : Address { open = 1, close = 2, write = 5 };

inline constexpr Address no_file = ~Address{0};

[[gnu::noinline]] inline Address call(Operation operation, const std::array<Address, 3>& fields) {
#if defined(__riscv)
  register auto result asm("a0") = static_cast<Address>(operation);
  register const void* block asm("a1") = fields.data();
  // The debugger knows the call by its neighbours, which must be uncompressed and in the same page.
  asm volatile(
      ".balign 16\n.option push\n.option norvc\n"
      "slli zero, zero, 31\nebreak\nsrai zero, zero, 7\n.option pop"
      : "+r"(result)
      : "r"(block)
      : "memory");
#else
  register auto result asm("r0") = static_cast<Address>(operation);
  register const void* block asm("r1") = fields.data();
  asm volatile("bkpt 0xab" : "+r"(result) : "r"(block) : "memory");
#endif
  return result;
}

inline TraceLink open_trace_file(const char* path) {
  static constinit Address file = no_file;
  constexpr Address write_binary = 5;
  const Address opened =
      call(Operation::open, {address_of(path), write_binary, std::string_view{path}.size()});
  if (opened == no_file) {
    return {};
  }
  if (file != no_file) {
    call(Operation::close, {file});
  }
  file = opened;
  return {[](const void* data, std::size_t size, void* /*context*/) -> std::ptrdiff_t {
    const Address left = call(Operation::write, {file, address_of(data), size});
    return left < size ? static_cast<std::ptrdiff_t>(size - left) : -1;
  }};
}

}  // namespace heapvet::semihosting
