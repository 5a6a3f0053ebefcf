// The ready trap handler.
#include "heapvet_watchpoint.h"
#include "ports/riscv/csr.hpp"
#include "runtime/api/console.hpp"
#include "runtime/api/platform.hpp"

extern "C" [[gnu::used]] void heapvet_on_trap(const std::uintptr_t* registers) {
  using namespace heapvet;
  using riscv::Csr;
  // Reporting may trap again, on another watchpoint.
  const std::uint32_t pc = riscv::read<Csr::mepc>();
  const std::uint32_t status = riscv::read<Csr::mstatus>();
  if (!heapvet_handle_watchpoint(pc, registers)) {
    Printer{Channel::error}.print("unhandled trap at 0x%08zx, mcause 0x%08zx\n", std::size_t{pc},
                                  std::size_t{riscv::read<Csr::mcause>()});
    Platform::abort("");
  }
  riscv::write<Csr::mepc>(pc);
  riscv::write<Csr::mstatus>(status);
}

#if defined(__riscv_32e)
#define HEAPVET_REGISTERS "1,3,4,5,6,7,8,9,10,11,12,13,14,15"
#else
#define HEAPVET_REGISTERS \
  "1,3,4,5,6,7,8,9,10,11,12,13,14,15,16,17,18,19,20,21,22,23,24,25,26,27,28,29,30,31"
#endif

// Some cores want mtvec aligned this far. The floating-point registers are not saved.
[[gnu::naked, gnu::aligned(256)]] void heapvet_watchpoint_trap() {
  asm("addi sp, sp, -128\n"
      ".irp n," HEAPVET_REGISTERS
      "\n"
      "sw x\\n, 4 * \\n(sp)\n"
      ".endr\n"
      "sw zero, 0(sp)\n"
      "addi t0, sp, 128\n"
      "sw t0, 8(sp)\n"
      "mv a0, sp\n"
      "call heapvet_on_trap\n"
      ".irp n," HEAPVET_REGISTERS
      "\n"
      "lw x\\n, 4 * \\n(sp)\n"
      ".endr\n"
      "addi sp, sp, 128\n"
      "mret");
}
