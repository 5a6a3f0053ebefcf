#include "ports/posix/preload/ending/operand.hpp"

#include <gtest/gtest.h>

#include <cstdint>
#include <vector>

namespace heapvet::preload {
namespace {

enum Register { rax, rcx, rdx, rbx, rsp, rbp, rsi, rdi, r8, r9, r10, r11, r12, r13, r14, r15 };

constexpr Word value_of(Register name) {
  return 0x10000 * (static_cast<Word>(name) + 1);
}

std::optional<Operand> decode(const std::vector<std::uint8_t>& code) {
  Registers registers{};
  for (std::size_t i = 0; i != registers.size(); ++i) {
    registers[i] = value_of(static_cast<Register>(i));
  }
  return decode_operand(code.data(), registers);
}

TEST(Operand, NamesOnlyTheRegistersThatFormTheAddress) {
  struct Case {
    const char* text;
    std::vector<std::uint8_t> code;
    Word base;
    Word index;
    Address address;
  };
  const Word a = value_of(rax);
  const Word di = value_of(rdi);
  const std::vector<Case> cases{
      {"mov (%rax),%edx", {0x8B, 0x10}, a, 0, a},
      {"mov %rbx,-8(%r13)", {0x49, 0x89, 0x5D, 0xF8}, value_of(r13), 0, value_of(r13) - 8},
      {"mov (%r12),%rax", {0x49, 0x8B, 0x04, 0x24}, value_of(r12), 0, value_of(r12)},
      {"mov 0x100(%rax,%r9,4),%ecx",
       {0x42, 0x8B, 0x8C, 0x88, 0, 1, 0, 0},
       a,
       value_of(r9),
       a + 4 * value_of(r9) + 0x100},
      {"mov 0x20(,%rax,8),%rdx", {0x48, 0x8B, 0x14, 0xC5, 0x20, 0, 0, 0}, 0, a, 8 * a + 0x20},
      {"lock incl (%rdi)", {0xF0, 0xFF, 0x07}, di, 0, di},
      {"movzbl 1(%rdi),%eax", {0x0F, 0xB6, 0x47, 0x01}, di, 0, di + 1},
      {"pcmpistri $2,(%rdi),%xmm0", {0x66, 0x0F, 0x3A, 0x63, 0x07, 0x02}, di, 0, di},
      {"vpcmpeqb (%rdi),%ymm0,%ymm1", {0xC5, 0xFD, 0x74, 0x0F}, di, 0, di},
      {"vmovdqu (%r8),%ymm0", {0xC4, 0xC1, 0x7E, 0x6F, 0x00}, value_of(r8), 0, value_of(r8)},
      {"vmovdqu64 (%rdi),%ymm16", {0x62, 0xE1, 0xFE, 0x28, 0x6F, 0x07}, di, 0, di},
      {"rep stosb", {0xF3, 0xAA}, di, 0, di},
      {"call *%r11", {0x41, 0xFF, 0xD3}, value_of(r11), 0, value_of(r11)},
  };
  for (const Case& expected : cases) {
    SCOPED_TRACE(expected.text);
    const std::optional<Operand> operand = decode(expected.code);
    ASSERT_TRUE(operand);
    EXPECT_EQ(operand->parts[0], expected.base);
    EXPECT_EQ(operand->parts[1], expected.index);
    EXPECT_EQ(operand->address, expected.address);
    EXPECT_FALSE(operand->holds_target);
  }
}

TEST(Operand, CallThroughMemoryHoldsItsTarget) {
  const std::optional<Operand> operand = decode({0xFF, 0x53, 0x10});
  ASSERT_TRUE(operand);
  EXPECT_TRUE(operand->holds_target);
  EXPECT_EQ(operand->address, value_of(rbx) + 0x10);
}

TEST(Operand, InstructionsWithoutAnAddressRegisterHaveNone) {
  EXPECT_FALSE(decode({0xC3}));
  EXPECT_FALSE(decode({0x48, 0x89, 0xC3}));
  EXPECT_FALSE(decode({0x8B, 0x05, 0, 0, 0, 0}));
}

}  // namespace
}  // namespace heapvet::preload
