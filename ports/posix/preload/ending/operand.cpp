#include "ports/posix/preload/ending/operand.hpp"

#include <cstring>
#include <string_view>

namespace heapvet::preload {
namespace {

constexpr unsigned source_index = 6;
constexpr unsigned destination_index = 7;

/// What the bytes before the ModRM byte say.
struct Opcode {
  /// 0 for any opcode outside the one-byte map. All of those that access memory have a ModRM byte.
  unsigned byte = 0;
  unsigned base_extension = 0;
  unsigned index_extension = 0;
};

Opcode read_opcode(const std::uint8_t*& code) {
  constexpr std::string_view legacy_prefixes = "\x26\x2E\x36\x3E\x64\x65\x66\x67\xF0\xF2\xF3";
  while (legacy_prefixes.find(static_cast<char>(*code)) != std::string_view::npos) {
    ++code;
  }
  unsigned extensions = (*code & 0xF0U) == 0x40 ? *code++ : 0;
  unsigned byte = *code++;
  if (byte == 0xC4 || byte == 0x62) {
    // Three-byte VEX and EVEX keep the bits of a REX prefix inverted.
    extensions = ~unsigned{*code} >> 5;
    code += byte == 0xC4 ? 3 : 4;
    byte = 0;
  } else if (byte == 0xC5 || byte == 0x0F) {
    code += byte == 0xC5 || *code == 0x38 || *code == 0x3A ? 2 : 1;
    byte = 0;
  }
  return {byte, (extensions & 1U) << 3, (extensions & 2U) << 2};
}

bool has_modrm(unsigned opcode) {
  constexpr std::string_view others =
      "\x63\x69\x6B\xC0\xC1\xC6\xC7\xD0\xD1\xD2\xD3\xF6\xF7\xFE\xFF";
  return (opcode < 0x40 && (opcode & 4U) == 0) || (opcode & 0xF0U) == 0x80 ||
         (opcode & 0xF8U) == 0xD8 ||
         others.find(static_cast<char>(opcode)) != std::string_view::npos;
}

std::optional<Operand> string_operand(unsigned opcode, const Registers& registers) {
  const Word source = registers[source_index];
  const Word destination = registers[destination_index];
  switch (opcode & ~1U) {
    case 0xA4:  // movs
    case 0xA6:  // cmps
      return Operand{{source, destination}, 0};
    case 0xAA:  // stos
    case 0xAE:  // scas
      return Operand{{destination, 0}, destination};
    case 0xAC:  // lods
      return Operand{{source, 0}, source};
    default:
      return std::nullopt;
  }
}

template <class T>
Word read_displacement(const std::uint8_t* code) {
  T value{};
  std::memcpy(&value, code, sizeof value);
  return static_cast<Word>(std::int64_t{value});
}

}  // namespace

std::optional<Operand> decode_operand(const std::uint8_t* code, const Registers& registers) {
  const Opcode opcode = read_opcode(code);
  if (!has_modrm(opcode.byte)) {
    return string_operand(opcode.byte, registers);
  }
  const unsigned modrm = *code++;
  const unsigned mode = modrm >> 6;
  const unsigned variant = (modrm >> 3) & 7U;
  const bool is_branch = opcode.byte == 0xFF && (variant == 2 || variant == 4);
  unsigned base = modrm & 7U;
  if (mode == 3) {
    const Word target = registers[base | opcode.base_extension];
    return is_branch ? std::optional{Operand{{target, 0}, target}} : std::nullopt;
  }
  Operand operand;
  operand.holds_target = is_branch;
  if (base == 4) {
    const unsigned sib = *code++;
    const unsigned index = ((sib >> 3) & 7U) | opcode.index_extension;
    operand.parts[1] = index == 4 ? 0 : registers[index];
    operand.address = operand.parts[1] << (sib >> 6);
    base = sib & 7U;
  } else if (mode == 0 && base == 5) {
    // Relative to the next instruction: a variable's own address.
    return is_branch ? std::optional{Operand{
                           {}, address_of(code + 4) + read_displacement<std::int32_t>(code), true}}
                     : std::nullopt;
  }
  const bool has_base = mode != 0 || base != 5;
  operand.parts[0] = has_base ? registers[base | opcode.base_extension] : 0;
  operand.address += operand.parts[0];
  if (mode == 1) {
    operand.address += read_displacement<std::int8_t>(code);
  } else if (mode == 2 || !has_base) {
    operand.address += read_displacement<std::int32_t>(code);
  }
  return operand;
}

}  // namespace heapvet::preload
