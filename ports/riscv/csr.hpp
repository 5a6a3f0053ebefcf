// The control and status registers.
#pragma once

#include <cstdint>

// Newer assemblers take CSR instructions only if -march names zicsr, and many toolchains have no
// libraries for such a name.
#if defined(__clang__) || defined(__riscv_zicsr) || __GNUC__ < 12
#define HEAPVET_CSR(instructions) instructions
#else
#define HEAPVET_CSR(instructions) ".option push\n.option arch,+zicsr\n" instructions "\n.option pop"
#endif

namespace heapvet::riscv {

enum class Csr {
  mstatus = 0x300,
  mtvec = 0x305,
  mepc = 0x341,
  mcause = 0x342,
  mtval = 0x343,
  tselect = 0x7a0,
  tdata1 = 0x7a1,
  tdata2 = 0x7a2,
  tcontrol = 0x7a5,
  mcycle = 0xb00,
};

template <Csr Number>
[[gnu::always_inline]] inline std::uint32_t read() {
  std::uint32_t value = 0;
  asm volatile(HEAPVET_CSR("csrr %0, %1") : "=r"(value) : "i"(Number));
  return value;
}

template <Csr Number>
[[gnu::always_inline]] inline void write(std::uint32_t value) {
  asm volatile(HEAPVET_CSR("csrw %0, %1") : : "i"(Number), "r"(value) : "memory");
}

/// Finds out by reading it under a trap handler of its own. Interrupts must be off.
template <Csr Number>
[[gnu::noinline]] bool exists() {
  const std::uint32_t vector = read<Csr::mtvec>();
  const std::uint32_t status = read<Csr::mstatus>();
  const std::uint32_t pc = read<Csr::mepc>();
  const std::uint32_t cause = read<Csr::mcause>();
  const std::uint32_t value = read<Csr::mtval>();
  std::uint32_t has_passed = 0;
  std::uint32_t scratch = 0;
  // In every mode, exceptions go to the vector's base. Some cores want that aligned this far.
  asm volatile(HEAPVET_CSR("lla %1, 1f\n"
                           "or %1, %1, %3\n"
                           "csrw mtvec, %1\n"
                           "csrr %1, %2\n"
                           "li %0, 1\n"
                           "j 2f\n"
                           ".balign 256\n"
                           "1: lla %1, 2f\n"
                           "csrw mepc, %1\n"
                           "mret\n"
                           "2:")
               : "+&r"(has_passed), "=&r"(scratch)
               : "i"(Number), "r"(vector & 3)
               : "memory");
  write<Csr::mtvec>(vector);
  write<Csr::mepc>(pc);
  write<Csr::mcause>(cause);
  write<Csr::mtval>(value);
  write<Csr::mstatus>(status);
  return has_passed != 0;
}

}  // namespace heapvet::riscv
