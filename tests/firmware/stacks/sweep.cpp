// Prints the rule for every return address in this firmware, which is mostly the C library.
#include <cstdio>

#include "ports/bare-metal/cpu.hpp"

int main() {
  using namespace heapvet;
  using unwind::FrameRule;
#if defined(__riscv)
  using Isa = unwind::Rv32;
#else
  using Isa = unwind::Thumb;
#endif
  const Range code = bare_metal::LinkerBounds::code_around(0);
  for (Address at = code.start; at < code.end; at += 2) {
    const std::uint32_t start = Cpu::cycles();
    const FrameRule rule = unwind::RuleFinder<Isa>{code}.rule_at(at);
    const std::size_t cycles = Cpu::cycles() - start;
    if (rule.bits != 0) {
      std::printf("%zu %zu %zu %d %d %zu\n", std::size_t{at}, std::size_t{rule.frame_bytes()},
                  std::size_t{rule.return_slot()}, rule.has(FrameRule::from_frame_pointer) ? 1 : 0,
                  rule.has(FrameRule::guess) ? 1 : 0, cycles);
    }
  }
}
