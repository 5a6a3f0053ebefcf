#include "tool/symbols/call_decoder.hpp"

#include <cstdint>

namespace heapvet::symbols {
namespace {

using model::Address;
using Targets = std::optional<std::vector<Address>>;

constexpr std::uint32_t bit_field(std::uint32_t bits, unsigned from, unsigned count, unsigned to) {
  return ((bits >> from) & ((1U << count) - 1)) << to;
}

/// `distance` is signed, and `width` bits wide.
Address displaced(Address from, std::uint32_t distance, unsigned width) {
  const std::uint32_t sign = 1U << (width - 1);
  return static_cast<std::uint32_t>(from + (distance ^ sign) - sign);
}

std::optional<std::uint32_t> code_word_at(const ElfFile& file, Address address) {
  for (const ElfFile::Section& section : file.sections()) {
    const GElf_Shdr& header = section.header;
    const Address skip = address - header.sh_addr;
    if (header.sh_type != SHT_PROGBITS || (header.sh_flags & SHF_EXECINSTR) == 0 ||
        skip >= header.sh_size || header.sh_size - skip < 4) {
      continue;
    }
    const std::string_view content = file.content();
    if (header.sh_offset > content.size() || skip + 4 > content.size() - header.sh_offset) {
      break;
    }
    std::uint32_t word = 0;
    for (std::size_t byte = 4; byte-- != 0;) {
      word = word << 8 | static_cast<unsigned char>(content[header.sh_offset + skip + byte]);
    }
    return word;
  }
  return std::nullopt;
}

Targets riscv_targets(std::uint32_t bits, Address end) {
  const std::uint32_t last = bits >> 16;
  if ((bits & 0x7FFF) == 0x00E7 || (last & 0xF07F) == 0x9002) {  // jalr, c.jalr
    return std::nullopt;
  }
  std::vector<Address> targets;
  if ((bits & 0xFFF) == 0x0EF) {  // jal
    targets.push_back(displaced(end - 4,
                                bit_field(bits, 21, 10, 1) | bit_field(bits, 20, 1, 11) |
                                    bit_field(bits, 12, 8, 12) | bit_field(bits, 31, 1, 20),
                                21));
  }
  if ((last & 0xE003) == 0x2001) {  // c.jal
    targets.push_back(displaced(end - 2,
                                bit_field(last, 3, 3, 1) | bit_field(last, 11, 1, 4) |
                                    bit_field(last, 2, 1, 5) | bit_field(last, 7, 1, 6) |
                                    bit_field(last, 6, 1, 7) | bit_field(last, 9, 2, 8) |
                                    bit_field(last, 8, 1, 10) | bit_field(last, 12, 1, 11),
                                12));
  }
  return targets;
}

Targets thumb_targets(std::uint32_t bits, Address end) {
  if ((bits & 0xFF870000) == 0x47800000) {  // blx
    return std::nullopt;
  }
  if ((bits & 0xD000F800) != 0xD000F000) {  // bl
    return std::vector<Address>{};
  }
  const std::uint32_t flip = bit_field(bits, 10, 1, 0) != 0 ? 0 : 3U << 22;
  return std::vector{
      displaced(end,
                bit_field(bits, 16, 11, 1) | bit_field(bits, 0, 10, 12) |
                    ((bit_field(bits, 27, 1, 22) | bit_field(bits, 29, 1, 23)) ^ flip) |
                    bit_field(bits, 10, 1, 24),
                25)};
}

}  // namespace

bool has_decodable_calls(const ElfFile& file) {
  const GElf_Ehdr& header = file.header();
  return header.e_ident[EI_CLASS] == ELFCLASS32 &&
         (header.e_machine == EM_RISCV || header.e_machine == EM_ARM);
}

Targets call_targets(const ElfFile& file, Address return_address) {
  const auto bits =
      has_decodable_calls(file) ? code_word_at(file, return_address - 4) : std::nullopt;
  if (!bits) {
    return std::nullopt;
  }
  return file.header().e_machine == EM_RISCV ? riscv_targets(*bits, return_address)
                                             : thumb_targets(*bits, return_address);
}

}  // namespace heapvet::symbols
