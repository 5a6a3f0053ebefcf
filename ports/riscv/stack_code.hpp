// The RV32 instructions that move the stack pointer or leave a function.
#pragma once

#include <cstdint>

#include "ports/unwind/code_path.hpp"

namespace heapvet::unwind {

class Rv32 {
 public:
  static constexpr bool has_data_in_code = false;
  static constexpr bool is_frame_pointer_exact = true;

  static constexpr Address code_address(Address return_address) { return return_address; }

  /// ra as it is now. __builtin_return_address would make the function save and restore it.
  [[gnu::always_inline]] static Address return_register() {
    Address value = 0;
    asm volatile("mv %0, ra" : "=r"(value));
    return value;
  }

  /// s0 as it was on entry to the function that this is inlined into.
  [[gnu::always_inline]] static Address callers_frame_pointer() {
    // A function that does not save ra keeps s0 one word higher.
    asm volatile("" ::: "ra");
    return load(address_of(__builtin_frame_address(0)) - 2 * word_bytes);
  }

  static constexpr bool is_wide(std::uint32_t first) { return (first & 3) == 3; }

  static constexpr bool ends_in_call(std::uint32_t before, std::uint32_t last) {
    return (before & 0xFFF) == 0x0EF || (before & 0x7FFF) == 0x00E7 ||  // jal, jalr
           (last & 0xE003) == 0x2001 ||                                 // c.jal
           ((last & 0xF07F) == 0x9002 && last != 0x9002);               // c.jalr
  }

  /// Whether it lowers sp by a constant.
  static constexpr bool opens_frame(std::uint32_t first, std::uint32_t second) {
    return (first & 0xFF83) == 0x1101 || (first & 0xFF83) == 0x7101 ||
           (first == 0x0113 && (second & 0x800F) == 0x8001) || is_millicode_call(first);
  }
  static constexpr bool precedes_frame(std::uint32_t /*halfword*/) { return false; }

  static Flow step_narrow(CodePath& path, Address at, std::uint32_t bits) {
    const std::uint32_t rd = field(bits, 7, 5);
    const std::int32_t small = sign_extend(field(bits, 2, 5) | field(bits, 12, 1, 5), 6);
    switch (field(bits, 13, 3) | field(bits, 0, 2, 3)) {
      case 0:
        return bits == 0 ? Flow::dead_end : Flow::next;
      case 8:  // c.addi
        return add(path, rd, rd, small);
      case 9:  // c.jal
        return Flow::call;
      case 10:  // c.li
        return set(path, rd, static_cast<Word>(small));
      case 11:  // c.addi16sp, c.lui
        return rd != sp ? set(path, rd, static_cast<Word>(small) << 12)
                        : add(path, sp, sp,
                              sign_extend(field(bits, 6, 1, 4) | field(bits, 2, 1, 5) |
                                              field(bits, 5, 1, 6) | field(bits, 3, 2, 7) |
                                              field(bits, 12, 1, 9),
                                          10));
      case 13:  // c.j
        return path.go(
            Flow::jump, at,
            sign_extend(field(bits, 3, 3, 1) | field(bits, 11, 1, 4) | field(bits, 2, 1, 5) |
                            field(bits, 7, 1, 6) | field(bits, 6, 1, 7) | field(bits, 9, 2, 8) |
                            field(bits, 8, 1, 10) | field(bits, 12, 1, 11),
                        12));
      case 14:  // c.beqz
      case 15:  // c.bnez
        return path.go(
            Flow::branch, at,
            sign_extend(field(bits, 3, 2, 1) | field(bits, 10, 2, 3) | field(bits, 2, 1, 5) |
                            field(bits, 5, 2, 6) | field(bits, 12, 1, 8),
                        9));
      case 18:  // c.lwsp
        return load_slot(path, rd,
                         static_cast<std::int32_t>(field(bits, 4, 3, 2) | field(bits, 12, 1, 5) |
                                                   field(bits, 2, 2, 6)));
      case 20:
        return step_registers(path, rd, field(bits, 2, 5), field(bits, 12, 1) != 0);
      case 21:  // Zcmp's push and pop, on a chip without double precision
        return has_doubles ? Flow::next : Flow::dead_end;
      case 22:  // c.swsp
        return save_slot(path, field(bits, 2, 5),
                         static_cast<std::int32_t>(field(bits, 9, 4, 2) | field(bits, 7, 2, 6)));
      default:
        return Flow::next;
    }
  }

  static Flow step_wide(CodePath& path, Address at, std::uint32_t first, std::uint32_t second) {
    const std::uint32_t bits = first | second << 16;
    const std::uint32_t rd = field(bits, 7, 5);
    const std::uint32_t rs1 = field(bits, 15, 5);
    const std::uint32_t rs2 = field(bits, 20, 5);
    const std::uint32_t function = field(bits, 12, 3);
    const std::int32_t immediate = sign_extend(bits >> 20, 12);
    const bool is_stack_word = rs1 == sp && function == 2;
    switch (bits & 0x7F) {
      case 0x03:  // lw
        return is_stack_word ? load_slot(path, rd, immediate) : overwrite(path, rd);
      case 0x13:  // addi
        return function == 0 ? add(path, rd, rs1, immediate) : overwrite(path, rd);
      case 0x17:  // auipc
        return set(path, rd, at + (bits & 0xFFFFF000));
      case 0x23:  // sw
        return is_stack_word ? save_slot(path, rs2, sign_extend(rd | field(bits, 25, 7, 5), 12))
                             : Flow::next;
      case 0x33:  // add, sub
        return (bits & 0xBE007000) == 0 ? add_register(path, rd, rs1, rs2, bits >> 30 != 0)
                                        : overwrite(path, rd);
      case 0x37:  // lui
        return set(path, rd, bits & 0xFFFFF000);
      case 0x63:
        return path.go(Flow::branch, at,
                       sign_extend(field(bits, 8, 4, 1) | field(bits, 25, 6, 5) |
                                       field(bits, 7, 1, 11) | field(bits, 31, 1, 12),
                                   13));
      case 0x67:  // jalr
        if (rd != 0) {
          return rd == ra ? Flow::call : Flow::dead_end;
        }
        return holds_constant(path, rs1) ? path.go(Flow::jump, path.constant, immediate)
                                         : Flow::leave;
      case 0x6F:  // jal
        return rd == ra ? Flow::call
                        : path.go(rd == 0 ? Flow::jump : Flow::prologue_call, at,
                                  sign_extend(field(bits, 21, 10, 1) | field(bits, 20, 1, 11) |
                                                  field(bits, 12, 8, 12) | field(bits, 31, 1, 20),
                                              21));
      case 0x73:  // mret, sret
        return (bits & 0xDFFFFFFF) == 0x10200073 ? Flow::interrupt_return : overwrite(path, rd);
      default:
        return Flow::next;
    }
  }

 private:
  static constexpr std::uint32_t ra = 1;
  static constexpr std::uint32_t sp = 2;
  static constexpr std::uint32_t t0 = 5;
  static constexpr std::uint32_t t1 = 6;
  static constexpr std::uint32_t s0 = 8;
#if defined(__riscv_d)
  static constexpr bool has_doubles = true;
#else
  static constexpr bool has_doubles = false;
#endif

  /// `jal t0`, with which -msave-restore starts a function.
  static constexpr bool is_millicode_call(std::uint32_t first) {
    return (first & 0xFFF) == 0x2EF;
  }

  static bool holds_constant(const CodePath& path, std::uint32_t number) {
    return number != 0 && number == path.constant_register;
  }

  /// c.jr, c.mv, c.ebreak, c.jalr and c.add.
  static Flow step_registers(CodePath& path, std::uint32_t rd, std::uint32_t rs2, bool is_second) {
    if (rs2 != 0) {
      return is_second ? add_register(path, rd, rd, rs2, false) : add(path, rd, rs2, 0);
    }
    if (!is_second) {
      return Flow::leave;
    }
    return rd == 0 ? Flow::dead_end : Flow::call;
  }

  static Flow overwrite(CodePath& path, std::uint32_t rd) {
    path.is_lost = path.is_lost || rd == sp;
    if (rd == path.constant_register) {
      path.constant_register = 0;
    }
    return Flow::next;
  }

  /// GCC builds large frame sizes and far jumps in t0 or t1.
  static Flow set(CodePath& path, std::uint32_t rd, Word value) {
    if (rd != t0 && rd != t1) {
      return overwrite(path, rd);
    }
    path.constant_register = rd;
    path.constant = value;
    return Flow::next;
  }

  static Flow add(CodePath& path, std::uint32_t rd, std::uint32_t rs1, std::int32_t amount) {
    if (rd == sp && rs1 == sp) {
      path.stack_pointer += amount;
    } else if (rd == sp && rs1 == s0) {
      path.rebase(amount);
    } else if (rs1 == 0 || holds_constant(path, rs1)) {
      return set(path, rd, (rs1 == 0 ? 0 : path.constant) + static_cast<Word>(amount));
    } else {
      return overwrite(path, rd);
    }
    return Flow::next;
  }

  static Flow add_register(CodePath& path, std::uint32_t rd, std::uint32_t rs1, std::uint32_t rs2,
                           bool subtracts) {
    // The limit keeps the sum of a path's steps from overflowing.
    constexpr Word limit = 1 << 19;
    return rd == sp && holds_constant(path, rs2) && path.constant + limit < 2 * limit
               ? add(path, rd, rs1,
                     static_cast<std::int32_t>(subtracts ? -path.constant : path.constant))
               : overwrite(path, rd);
  }

  static Flow load_slot(CodePath& path, std::uint32_t rd, std::int32_t offset) {
    if (rd == ra) {
      path.return_address_loaded = path.stack_pointer + offset;
    } else if (rd == s0) {
      path.frame_pointer_loaded = path.stack_pointer + offset;
    }
    return overwrite(path, rd);
  }

  static Flow save_slot(CodePath& path, std::uint32_t rs2, std::int32_t offset) {
    if (rs2 == ra && path.return_address_saved == CodePath::nowhere) {
      path.return_address_saved = path.stack_pointer + offset;
    } else if (rs2 == s0 && path.frame_pointer_saved == CodePath::nowhere) {
      path.frame_pointer_saved = path.stack_pointer + offset;
    }
    return Flow::next;
  }
};

}  // namespace heapvet::unwind
