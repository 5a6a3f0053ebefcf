// Walks stacks and code made of noise. Each lies against the end of the machine's RAM in turn, so
// that a read past it traps.
#include <array>
#include <cstdio>
#include <cstdlib>

#include "ports/bare-metal/cpu.hpp"

namespace {

using namespace heapvet;

#if defined(__riscv)
using Isa = unwind::Rv32;
constexpr Address end_of_ram = 0x88000000;
constexpr Word call = 0x000000EF;

void fence_ram() {}
#else
using Isa = unwind::Thumb;
constexpr Address end_of_ram = 0x20800000;
constexpr Word call = 0xF800F000;

/// This machine reads zeros past its RAM, so the MPU must forbid that.
void fence_ram() {
  constexpr Address mpu_control = 0xE000ED94;
  constexpr Address mpu_region_base = 0xE000ED9C;
  constexpr Address mpu_region_attributes = 0xE000EDA0;
  constexpr Word one_megabyte_without_access = 19 << 1 | 1;
  constexpr Word on_with_default_map = 5;
  store(mpu_region_base, end_of_ram);
  store(mpu_region_attributes, one_megabyte_without_access);
  store(mpu_control, on_with_default_map);
  asm volatile("dsb\nisb" ::: "memory");
}
#endif

constexpr std::size_t noise_bytes = 512;
constexpr Range at_the_edge{end_of_ram - noise_bytes, end_of_ram};
constexpr Range further_in{at_the_edge.start - noise_bytes, at_the_edge.start};

Range stack;
Range code;

struct Bounds {
  static Address stack_end(Address at) { return stack.contains(at) ? stack.end : 0; }
  static Range code_around(Address /*at*/) { return code; }
};
using Unwinder = unwind::Unwinder<Isa, Bounds>;

Word noise() {
  static Word state = 1;
  state ^= state << 13;
  state ^= state >> 17;
  return state ^= state << 5;
}

/// Reaches a little past both ends.
Address around(Range range) {
  return range.start - 8 + noise() % (range.size() + 16);
}

Address return_address() {
  const unwind::RuleFinder<Isa> finder{code};
  Address at = around(code) & ~Address{1};
  for (int tries = 0; tries != 64 && !finder.follows_call(at); ++tries) {
    at += 2;
  }
  return at;
}

Word misleading_word() {
  const Word kind = noise() % 8;
  if (kind < 5) {
    return return_address();
  }
  return kind == 5 ? noise() : around(stack) & ~Address{kind == 6 ? 3U : 0U};
}

/// Returns the frames found beyond the first.
template <class Stacks>
std::size_t walk(const typename Stacks::Origin& origin) {
  constexpr Address unwritten = 0xDEADBEEF;
  std::array<Address, 9> frames;
  frames.fill(unwritten);
  Stacks::capture_stack(origin, std::span{frames}.first(8));
  std::size_t depth = 1;
  while (depth != 8 && frames[depth] != 0 && frames[depth] - code.start <= code.size() + 1) {
    ++depth;
  }
  bool is_right = frames[0] == origin.return_address && frames[8] == unwritten;
  for (std::size_t i = depth; i != 8; ++i) {
    is_right = is_right && frames[i] == 0;
  }
  if (!is_right) {
    std::puts("a frame is neither in code nor zero");
    std::exit(EXIT_FAILURE);
  }
  return depth - 1;
}

}  // namespace

int main() {
  fence_ram();
  const Range real_code = bare_metal::LinkerBounds::code_around(0);
  std::size_t unwound = 0;
  for (int round = 0; round != 1000; ++round) {
    const bool is_code_real = round % 2 == 0;
    stack = is_code_real ? at_the_edge : further_in;
    code = is_code_real ? real_code : at_the_edge;
    Unwinder::forget_code();
    for (Address at = code.start; !is_code_real && at != code.end; at += word_bytes) {
      const Word real = load(align_down(real_code.start + noise() % real_code.size(), word_bytes));
      store(at, std::array{call, noise(), real, real}[noise() % 4]);
    }
    for (Address at = stack.start; at != stack.end; at += word_bytes) {
      store(at, misleading_word());
    }
    for (int start = 0; start != 50; ++start) {
      unwound += walk<Unwinder>({misleading_word(), around(stack), misleading_word()});
#if defined(__riscv)
      struct WholeRam : Bounds {
        static Address stack_end(Address /*at*/) { return end_of_ram; }
      };
      unwound += walk<riscv::FramePointers<WholeRam>>({return_address(), misleading_word()});
#endif
    }
  }
  // Noise that stopped every walk at once would prove nothing.
  std::printf("%zu frames found in noise\n", unwound);
  return unwound > 1000 ? EXIT_SUCCESS : EXIT_FAILURE;
}
