#include "tool/symbols/debug_file.hpp"

#include <elfutils/libdwelf.h>
#include <fmt/core.h>

#include <cstdint>
#include <filesystem>
#include <span>

namespace heapvet::symbols {
namespace {

namespace fs = std::filesystem;

/// In hexadecimal; empty if the file has none.
std::string build_id_of(const ElfFile& file) {
  const void* bytes = nullptr;
  const auto size_bytes = dwelf_elf_gnu_build_id(file.handle(), &bytes);
  std::string id;
  if (size_bytes > 0) {
    for (const std::uint8_t byte :
         std::span{static_cast<const std::uint8_t*>(bytes), static_cast<std::size_t>(size_bytes)}) {
      id += fmt::format("{:02x}", byte);
    }
  }
  return id;
}

/// The checksum in a debug link. libdw has one, but does not export it.
std::uint32_t crc32_of(std::string_view content) {
  constexpr std::uint32_t polynomial = 0xedb88320;
  std::uint32_t crc = ~std::uint32_t{0};
  for (const char byte : content) {
    crc ^= static_cast<std::uint8_t>(byte);
    for (int bit = 0; bit < 8; ++bit) {
      crc = (crc >> 1U) ^ ((crc & 1U) * polynomial);
    }
  }
  return ~crc;
}

}  // namespace

std::unique_ptr<ElfFile> find_debug_file(const ElfFile& file, const std::string& debug_root) {
  std::vector<fs::path> candidates;
  const std::string build_id = build_id_of(file);
  if (!build_id.empty()) {
    candidates.emplace_back(fmt::format("{}/.build-id/{}/{}.debug", debug_root,
                                        build_id.substr(0, 2), build_id.substr(2)));
  }
  GElf_Word link_crc = 0;
  if (const char* link = dwelf_elf_gnu_debuglink(file.handle(), &link_crc)) {
    std::error_code ignored;
    const fs::path directory = fs::canonical(file.path(), ignored).parent_path();
    candidates.push_back(directory / link);
    candidates.push_back(directory / ".debug" / link);
    candidates.push_back(debug_root / directory.relative_path() / link);
  }
  for (const fs::path& path : candidates) {
    auto candidate = ElfFile::open(path);
    if (candidate && candidate->has_dwarf() &&
        (build_id.empty() ? crc32_of(candidate->content()) == link_crc
                          : build_id_of(*candidate) == build_id)) {
      return candidate;
    }
  }
  return nullptr;
}

}  // namespace heapvet::symbols
