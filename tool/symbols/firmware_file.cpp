#include "tool/symbols/firmware_file.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <nettle/sha2.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <stdexcept>
#include <system_error>

#include "tool/symbols/debug_file.hpp"
#include "tool/symbols/elf_file.hpp"
#include "tool/symbols/elf_symbolizer.hpp"

namespace heapvet::symbols {
namespace {

constexpr std::string_view where_to_look =
    "give the .elf file of the build, such as build/app.elf or .pio/build/ENV/firmware.elf";

[[noreturn]] void reject(const std::string& path, std::string_view cause,
                         std::string_view remedy = where_to_look) {
  throw std::runtime_error{fmt::format("{} {}; {}", path, cause, remedy)};
}

[[noreturn]] void reject_as_cut(const std::string& path) {
  reject(path, "is an ELF file that is cut short or damaged", "copy or build it again");
}

[[noreturn]] void explain_failure_to_open(const std::string& path) {
  struct stat status {};
  if (stat(path.c_str(), &status) != 0 || access(path.c_str(), R_OK) != 0) {
    const std::string reason = std::generic_category().message(errno);
    throw std::runtime_error{fmt::format("cannot open {}: {}; {}", path, reason, where_to_look)};
  }
  if (!S_ISREG(status.st_mode)) {
    reject(path, S_ISDIR(status.st_mode) ? "is a directory" : "is not a regular file");
  }
  std::array<char, SELFMAG> start{};
  const int descriptor = open(path.c_str(), O_RDONLY | O_CLOEXEC);
  const bool is_empty = read(descriptor, start.data(), start.size()) == 0;
  close(descriptor);
  if (std::string_view{start.data(), start.size()} == ELFMAG) {
    reject_as_cut(path);
  }
  if (start[0] == '\xe9') {
    reject(path, "is a flash image, which has no symbols, not an ELF file");
  }
  reject(path, is_empty ? "is empty, not an ELF file" : "is not an ELF file");
}

bool is_cut_short(const ElfFile& file) {
  const std::uint64_t size_bytes = file.content().size();
  const auto overruns = [&](std::uint64_t offset, std::uint64_t length) {
    return offset > size_bytes || length > size_bytes - offset;
  };
  const GElf_Ehdr& header = file.header();
  return overruns(header.e_shoff, std::uint64_t{header.e_shnum} * header.e_shentsize) ||
         std::ranges::any_of(file.sections(), [&](const ElfFile::Section& section) {
           return section.header.sh_type != SHT_NOBITS &&
                  overruns(section.header.sh_offset, section.header.sh_size);
         });
}

std::string sha256_of(std::string_view bytes) {
  sha256_ctx context{};
  sha256_init(&context);
  sha256_update(&context, bytes.size(), reinterpret_cast<const std::uint8_t*>(bytes.data()));
  std::array<std::uint8_t, SHA256_DIGEST_SIZE> digest{};
  sha256_digest(&context, digest.size(), digest.data());
  std::string digits;
  for (const std::uint8_t byte : digest) {
    digits += fmt::format("{:02x}", byte);
  }
  return digits;
}

}  // namespace

FirmwareFile inspect_firmware(const std::string& path) {
  const auto file = ElfFile::open(path);
  if (!file) {
    explain_failure_to_open(path);
  }
  if (is_cut_short(*file)) {
    reject_as_cut(path);
  }
  if (const auto type = file->header().e_type; type != ET_EXEC && type != ET_DYN) {
    reject(path, type == ET_CORE ? "is a core dump" : "is an object file that has not been linked");
  }
  return {sha256_of(file->content()),
          file->has_dwarf() || find_debug_file(*file, system_debug_root) != nullptr,
          file->header().e_ident[EI_CLASS] == ELFCLASS64 ? 8U : 4U};
}

}  // namespace heapvet::symbols
