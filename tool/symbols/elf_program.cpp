#include "tool/symbols/elf_program.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "tool/symbols/elf_file.hpp"

namespace heapvet::symbols {
namespace {

std::string architecture_of(const GElf_Ehdr& header) {
  const int bits = header.e_ident[EI_CLASS] == ELFCLASS64 ? 64 : 32;
  switch (header.e_machine) {
    case EM_X86_64:
      return bits == 64 ? "x86-64" : "32-bit x86-64 (x32)";
    case EM_386:
      return "32-bit x86";
    case EM_ARM:
    case EM_AARCH64:
      return fmt::format("{}-bit Arm", bits);
    case EM_RISCV:
      return fmt::format("{}-bit RISC-V", bits);
    case EM_XTENSA:
      return "Xtensa";
    default:
      return fmt::format("{}-bit ELF machine {}", bits, header.e_machine);
  }
}

std::string interpreter_of(const ElfFile& file) {
  GElf_Phdr segment{};
  for (int index = 0; gelf_getphdr(file.handle(), index, &segment) != nullptr; ++index) {
    if (segment.p_type == PT_INTERP && segment.p_offset < file.content().size()) {
      const std::string_view path = file.content().substr(segment.p_offset, segment.p_filesz);
      return std::string{path.substr(0, path.find('\0'))};
    }
  }
  return {};
}

std::vector<std::string_view> dynamic_strings(const ElfFile& file, GElf_Sxword tag) {
  std::vector<std::string_view> strings;
  for (const auto& section : file.sections()) {
    Elf_Data* data =
        section.header.sh_type == SHT_DYNAMIC ? elf_getdata(section.handle, nullptr) : nullptr;
    GElf_Dyn entry{};
    for (int index = 0; gelf_getdyn(data, index, &entry) != nullptr; ++index) {
      if (entry.d_tag == tag) {
        strings.push_back(file.linked_string(section, entry.d_un.d_val));
      }
    }
  }
  return strings;
}

/// GCC links a sanitizer as a shared library; Clang copies it into the program.
std::string sanitizer_of(const ElfFile& file) {
  struct Sanitizer {
    std::string_view abbreviation;
    std::string_view name;
  };
  static constexpr auto sanitizers = std::to_array<Sanitizer>({{"asan", "AddressSanitizer"},
                                                               {"tsan", "ThreadSanitizer"},
                                                               {"msan", "MemorySanitizer"},
                                                               {"lsan", "LeakSanitizer"}});
  const auto libraries = dynamic_strings(file, DT_NEEDED);
  const auto symbols = file.defined_symbols();
  for (const auto& [abbreviation, name] : sanitizers) {
    const std::string gcc_library = fmt::format("lib{}.so", abbreviation);
    const std::string clang_library = fmt::format("libclang_rt.{}", abbreviation);
    const std::string entry_point = fmt::format("__{}_init", abbreviation);
    const auto is_runtime = [&](std::string_view library) {
      return library.starts_with(gcc_library) || library.starts_with(clang_library);
    };
    if (std::ranges::any_of(libraries, is_runtime) ||
        std::ranges::count(symbols, entry_point, &ElfFile::DefinedSymbol::name) != 0) {
      return std::string{name};
    }
  }
  return {};
}

}  // namespace

std::optional<ElfProgram> inspect_program(const std::string& path) {
  const auto file = ElfFile::open(path);
  if (!file) {
    return std::nullopt;
  }
  const GElf_Ehdr& header = file->header();
  const auto sonames = dynamic_strings(*file, DT_SONAME);
  return ElfProgram{
      .architecture = architecture_of(header),
      .is_x86_64 = header.e_machine == EM_X86_64 && header.e_ident[EI_CLASS] == ELFCLASS64,
      .is_loadable = header.e_type == ET_EXEC || header.e_type == ET_DYN,
      .interpreter = interpreter_of(*file),
      .soname = std::string{sonames.empty() ? "" : sonames.front()},
      .needs_libraries = !dynamic_strings(*file, DT_NEEDED).empty(),
      .sanitizer = sanitizer_of(*file),
  };
}

}  // namespace heapvet::symbols
