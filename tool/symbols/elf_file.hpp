// Private to this layer: it exposes libelf.
#pragma once

#include <gelf.h>

#include <cstdint>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

namespace heapvet::symbols {

/// An open ELF file. The names that it hands out last as long as it does.
class ElfFile {
 public:
  struct Section {
    std::string_view name;
    GElf_Shdr header{};
    Elf_Scn* handle = nullptr;
  };

  struct DefinedSymbol {
    std::string_view name;
    GElf_Sym entry{};
  };

  /// A mapping outlasts the unlinking of its file, but only a copy outlasts a write to it.
  enum class Access : std::uint8_t { mapped, copied };

  /// Null unless `path` is a readable, regular ELF file. A very large one is always mapped.
  [[nodiscard]] static std::unique_ptr<ElfFile> open(const std::string& path,
                                                     Access access = Access::mapped);

  /// Takes over the descriptor.
  ElfFile(std::string path, int descriptor, Access access);
  ElfFile(const ElfFile&) = delete;
  ElfFile& operator=(const ElfFile&) = delete;
  ElfFile(ElfFile&&) = delete;
  ElfFile& operator=(ElfFile&&) = delete;
  ~ElfFile();

  [[nodiscard]] const std::string& path() const { return path_; }
  [[nodiscard]] Elf* handle() const { return elf_; }
  [[nodiscard]] const GElf_Ehdr& header() const { return header_; }
  [[nodiscard]] std::int64_t written_ns() const { return written_ns_; }
  /// The whole file.
  [[nodiscard]] std::string_view content() const;
  [[nodiscard]] std::vector<Section> sections() const;
  /// From both the static and the dynamic symbol table.
  [[nodiscard]] std::vector<DefinedSymbol> defined_symbols() const;
  /// An entry of the string table that `section` is linked to.
  [[nodiscard]] std::string_view linked_string(const Section& section, std::size_t offset) const;
  [[nodiscard]] bool has_dwarf() const;

 private:
  std::string path_;
  int descriptor_;
  Elf* elf_;
  GElf_Ehdr header_{};
  std::int64_t written_ns_ = 0;
};

/// libelf and libdw return null for what is absent.
[[nodiscard]] inline std::string_view or_empty(const char* text) {
  return text != nullptr ? text : "";
}

}  // namespace heapvet::symbols
