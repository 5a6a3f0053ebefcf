// The Thumb-2 instructions that move the stack pointer or leave a function. An instruction in an IT
// block counts as executed: a conditional return undoes the same frame as any other.
#pragma once

#include <bit>
#include <cstdint>

#include "ports/unwind/code_path.hpp"

namespace heapvet::unwind {

class Thumb {
 public:
  /// Literal pools.
  static constexpr bool has_data_in_code = true;
  static constexpr bool is_frame_pointer_exact = false;

  static constexpr Address code_address(Address return_address) {
    return return_address & ~Address{1};
  }

  /// r7, which the function that this is inlined into may have changed already. Thumb saves it at
  /// no fixed place.
  [[gnu::always_inline]] static Address callers_frame_pointer() {
    Address value = 0;
    asm volatile("mov %0, r7" : "=r"(value));
    return value;
  }

  static constexpr bool is_wide(std::uint32_t first) { return first >= 0xE800; }

  static constexpr bool ends_in_call(std::uint32_t before, std::uint32_t last) {
    return ((before & 0xF800) == 0xF000 && (last & 0xD000) == 0xD000) ||  // bl
           (last & 0xFF87) == 0x4780;                                     // blx
  }

  /// Whether it pushes lr.
  static constexpr bool opens_frame(std::uint32_t first, std::uint32_t second) {
    return (first & 0xFF00) == 0xB500 || (first == 0xE92D && (second & 0xE000) == 0x4000) ||
           (first == 0xF84D && second >> 8 == 0xED);
  }

  /// The word that the instruction at `at` loads from a literal pool further on, or 0.
  static constexpr Address literal_of(Address at, std::uint32_t first, std::uint32_t second) {
    const Address base = (at + 4) & ~Address{3};
    if ((first & 0xF800) == 0x4800) {
      return base + 4 * (first & 0xFF);
    }
    return first == 0xF8DF ? base + (second & 0xFFF) : 0;
  }

  /// Whether it makes room for arguments that came in registers, as a variadic function does first.
  static constexpr bool precedes_frame(std::uint32_t halfword) {
    return (halfword & 0xFFF8) == 0xB408 || (halfword > 0xB080 && halfword <= 0xB084);
  }

  static Flow step_narrow(CodePath& path, Address at, std::uint32_t bits) {
    switch (bits >> 12) {
      case 0x1:  // adds r7, r7, #n
        return (bits & 0xFE3F) == 0x1C3F ? add(path, r7, r7, field(bits, 6, 3)) : Flow::next;
      case 0x3:  // adds r7, #n
        return bits >> 8 == 0x37 ? add(path, r7, r7, bits & 0xFF) : Flow::next;
      case 0x4:
        return step_high_registers(path, bits);
      case 0xA:  // add r7, sp, #n
        return bits >> 8 == 0xAF ? add(path, r7, sp, field(bits, 0, 8, 2)) : Flow::next;
      case 0xB:
        return step_miscellaneous(path, at, bits);
      case 0xD:
        if (bits >= 0xDE00) {  // udf, svc
          return bits < 0xDF00 ? Flow::dead_end : Flow::next;
        }
        return path.go(Flow::branch, at + 4, 2 * sign_extend(bits, 8));
      case 0xE:
        return path.go(Flow::jump, at + 4, 2 * sign_extend(bits, 11));
      default:
        return Flow::next;
    }
  }

  static Flow step_wide(CodePath& path, Address at, std::uint32_t first, std::uint32_t second) {
    if ((first & 0xF800) == 0xF000) {
      return second >= 0x8000 ? step_branch(path, at, first, second)
                              : step_immediate(path, first, second);
    }
    const std::uint32_t one = 1U << (second >> 12);
    const std::uint32_t two = one | 1U << field(second, 8, 4);
    const std::uint32_t small = second & 0xFF;
    if (first == 0xE92D || first == 0xE8BD) {
      return first == 0xE92D ? push(path, second, size_of(second))
                             : pop(path, second, size_of(second));
    }
    if (first == 0xF84D && field(second, 8, 4) == 0xD) {  // str rt, [sp, #-n]!
      return push(path, one, small);
    }
    if (first == 0xF85D && field(second, 8, 4) == 0xB) {  // ldr rt, [sp], #n
      return pop(path, one, small);
    }
    if (first == 0xE96D || first == 0xE8FD) {  // strd and ldrd, likewise
      return first == 0xE96D ? push(path, two, 4 * small) : pop(path, two, 4 * small);
    }
    if ((first & 0xFFBF) == 0xED2D || (first & 0xFFBF) == 0xECBD) {  // vpush, vpop
      return first >= 0xED00 ? push(path, 0, 4 * small) : pop(path, 0, 4 * small);
    }
    if (((first & 0xFFF0) == 0xE8D0 && (second & 0xFFE0) == 0xF000) ||  // tbb, tbh
        ((first & 0xFF70) == 0xF850 && second >= 0xF000)) {             // ldr pc
      return Flow::leave;
    }
    if ((first & 0xFE00) == 0xEA00 && field(second, 8, 4) == sp) {  // sp from registers
      path.is_lost = true;
    }
    return Flow::next;
  }

 private:
  static constexpr std::uint32_t r7 = 7;
  static constexpr std::uint32_t sp = 13;
  static constexpr std::uint32_t lr = 14;
  static constexpr std::uint32_t pc = 15;

  static std::uint32_t size_of(std::uint32_t registers) {
    std::uint32_t bytes = 0;
    for (; registers != 0; registers &= registers - 1) {
      bytes += 4;
    }
    return bytes;
  }

  static void note(std::int32_t& place, const CodePath& path, std::uint32_t registers,
                   std::uint32_t number) {
    if (field(registers, number, 1) != 0) {
      place = path.stack_pointer + static_cast<std::int32_t>(size_of(field(registers, 0, number)));
    }
  }

  static Flow push(CodePath& path, std::uint32_t registers, std::uint32_t bytes) {
    path.stack_pointer -= static_cast<std::int32_t>(bytes);
    note(path.return_address_saved, path, registers, lr);
    note(path.frame_pointer_saved, path, registers, r7);
    return Flow::next;
  }

  static Flow pop(CodePath& path, std::uint32_t registers, std::uint32_t bytes) {
    note(path.return_address_loaded, path, registers, registers >> pc != 0 ? pc : lr);
    note(path.frame_pointer_loaded, path, registers, r7);
    path.stack_pointer += static_cast<std::int32_t>(bytes);
    return registers >> pc != 0 ? Flow::leave : Flow::next;
  }

  static Flow add(CodePath& path, std::uint32_t rd, std::uint32_t rn, std::uint32_t amount) {
    // The limit keeps the sum of a path's steps from overflowing.
    constexpr std::uint32_t limit = 1 << 19;
    const bool is_small = amount + limit < 2 * limit;
    const auto offset = static_cast<std::int32_t>(amount);
    if (is_small && rd == rn && (rd == sp || rd == r7)) {
      (rd == sp ? path.stack_pointer : path.frame_pointer) += offset;
    } else if (is_small && rd == sp && rn == r7) {
      path.rebase(offset);
    } else if (is_small && rd == r7 && rn == sp) {
      path.frame_pointer_set = path.stack_pointer + offset;
    } else if (rd == sp) {
      path.is_lost = true;
    }
    return Flow::next;
  }

  static Flow step_high_registers(CodePath& path, std::uint32_t bits) {
    if (bits >> 8 == 0x47) {  // bx, blx
      return (bits & 0x80) == 0 ? Flow::leave : Flow::call;
    }
    if ((bits & 0xFD00) != 0x4400) {  // add, mov
      return Flow::next;
    }
    const std::uint32_t rd = field(bits, 0, 3) | field(bits, 7, 1, 3);
    if (bits == 0x46BD) {
      path.rebase(0);
    } else if (rd == sp) {
      path.is_lost = true;
    }
    return rd == pc ? Flow::leave : Flow::next;
  }

  static Flow step_miscellaneous(CodePath& path, Address at, std::uint32_t bits) {
    if (bits >> 8 == 0xB0) {
      const std::uint32_t bytes = field(bits, 0, 7, 2);
      return add(path, sp, sp, (bits & 0x80) == 0 ? bytes : -bytes);
    }
    if ((bits & 0x0500) == 0x0100) {  // cbz, cbnz
      return path.go(Flow::branch, at + 4,
                     static_cast<std::int32_t>(field(bits, 3, 5, 1) | field(bits, 9, 1, 6)));
    }
    if ((bits & 0x0600) != 0x0400) {
      return Flow::next;
    }
    const bool is_pop = (bits & 0x0800) != 0;
    const std::uint32_t registers = (bits & 0xFF) | field(bits, 8, 1, is_pop ? pc : lr);
    return is_pop ? pop(path, registers, size_of(registers))
                  : push(path, registers, size_of(registers));
  }

  static Flow step_branch(CodePath& path, Address at, std::uint32_t first, std::uint32_t second) {
    if ((second & 0x4000) != 0) {
      return Flow::call;
    }
    const std::uint32_t sign = field(first, 10, 1);
    const std::uint32_t j1 = field(second, 13, 1);
    const std::uint32_t j2 = field(second, 11, 1);
    const std::uint32_t low = field(second, 0, 11, 1);
    if ((second & 0x1000) != 0) {
      return path.go(Flow::jump, at + 4,
                     sign_extend(low | field(first, 0, 10, 12) | (j2 ^ sign ^ 1) << 22 |
                                     (j1 ^ sign ^ 1) << 23 | sign << 24,
                                 25));
    }
    if (field(first, 7, 3) == 7) {  // barriers and special registers
      return Flow::next;
    }
    return path.go(
        Flow::branch, at + 4,
        sign_extend(low | field(first, 0, 6, 12) | j1 << 18 | j2 << 19 | sign << 20, 21));
  }

  /// add, sub, addw and subw.
  static Flow step_immediate(CodePath& path, std::uint32_t first, std::uint32_t second) {
    const std::uint32_t operation = first & 0x03E0;
    std::uint32_t amount = (second & 0xFF) | field(second, 12, 3, 8) | field(first, 10, 1, 11);
    if (operation < 0x200 && amount > 0xFF) {
      // Below 0x400 it is a repeated byte, which is too large for a frame.
      amount = amount < 0x400 ? 0x01010101
                              : std::rotr((amount & 0x7F) | 0x80, static_cast<int>(amount >> 7));
    }
    const std::uint32_t rd = field(second, 8, 4);
    if (operation == 0x100 || operation == 0x200) {
      return add(path, rd, first & 15, amount);
    }
    if (operation == 0x1A0 || operation == 0x2A0) {
      return add(path, rd, first & 15, -amount);
    }
    path.is_lost = path.is_lost || rd == sp;
    return Flow::next;
  }
};

}  // namespace heapvet::unwind
