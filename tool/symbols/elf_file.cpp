#include "tool/symbols/elf_file.hpp"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <utility>

namespace heapvet::symbols {

std::unique_ptr<ElfFile> ElfFile::open(const std::string& path, Access access) {
  constexpr off_t most_copied_bytes = off_t{128} << 20U;
  // The path comes from the input, and opening a pipe or a device could block or have effects.
  struct stat status {};
  if (stat(path.c_str(), &status) != 0 || !S_ISREG(status.st_mode)) {
    return nullptr;
  }
  const int descriptor = ::open(path.c_str(), O_RDONLY | O_CLOEXEC);
  if (descriptor < 0) {
    return nullptr;
  }
  elf_version(EV_CURRENT);
  auto file = std::make_unique<ElfFile>(
      path, descriptor, status.st_size <= most_copied_bytes ? access : Access::mapped);
  // Asking for the content is what makes the copy.
  if (gelf_getehdr(file->elf_, &file->header_) == nullptr || file->content().empty()) {
    return nullptr;
  }
  file->written_ns_ = status.st_mtim.tv_sec * 1'000'000'000 + status.st_mtim.tv_nsec;
  return file;
}

ElfFile::ElfFile(std::string path, int descriptor, Access access)
    : path_(std::move(path)),
      descriptor_(descriptor),
      elf_(elf_begin(descriptor, access == Access::copied ? ELF_C_READ : ELF_C_READ_MMAP,
                     nullptr)) {}

ElfFile::~ElfFile() {
  elf_end(elf_);
  close(descriptor_);
}

std::string_view ElfFile::content() const {
  std::size_t size_bytes = 0;
  const char* start = elf_rawfile(elf_, &size_bytes);
  return {start, size_bytes};
}

std::vector<ElfFile::Section> ElfFile::sections() const {
  std::vector<Section> sections;
  std::size_t names_index = 0;
  if (elf_getshdrstrndx(elf_, &names_index) != 0) {
    return sections;
  }
  Section section;
  while ((section.handle = elf_nextscn(elf_, section.handle)) != nullptr) {
    if (gelf_getshdr(section.handle, &section.header) != nullptr) {
      section.name = or_empty(elf_strptr(elf_, names_index, section.header.sh_name));
      sections.push_back(section);
    }
  }
  return sections;
}

std::vector<ElfFile::DefinedSymbol> ElfFile::defined_symbols() const {
  std::vector<DefinedSymbol> symbols;
  for (const Section& section : sections()) {
    if (section.header.sh_type != SHT_SYMTAB && section.header.sh_type != SHT_DYNSYM) {
      continue;
    }
    Elf_Data* data = elf_getdata(section.handle, nullptr);
    GElf_Sym entry{};
    for (int index = 0; gelf_getsym(data, index, &entry) != nullptr; ++index) {
      if (entry.st_shndx != SHN_UNDEF) {
        symbols.push_back({linked_string(section, entry.st_name), entry});
      }
    }
  }
  return symbols;
}

std::string_view ElfFile::linked_string(const Section& section, std::size_t offset) const {
  return or_empty(elf_strptr(elf_, section.header.sh_link, offset));
}

bool ElfFile::has_dwarf() const {
  return std::ranges::any_of(sections(), [](const Section& section) {
    return section.header.sh_type != SHT_NOBITS &&
           (section.name == ".debug_info" || section.name == ".zdebug_info");
  });
}

}  // namespace heapvet::symbols
