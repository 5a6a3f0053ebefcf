#include "ports/posix/preload/stacks/modules.hpp"

#include <dlfcn.h>
#include <fcntl.h>
#include <link.h>
#include <sys/stat.h>

#include <algorithm>
#include <array>
#include <string_view>

#include "ports/posix/preload/system/journal_writer.hpp"
#include "ports/posix/preload/system/memory_map.hpp"
#include "ports/posix/preload/system/text.hpp"

namespace heapvet::preload::modules {
namespace {

struct Module {
  /// Null once unloaded.
  const link_map* link = nullptr;
  Range code;
  Address load_bias = 0;
  std::string_view path;
  std::int64_t written_ns = 0;
  journal::RecordId record = journal::RecordId::none;
};

constinit std::array<Module, (std::size_t{1} << id_bits) - 1> table{};
constinit std::size_t count = 0;
constinit std::array<char, std::size_t{2} << 20> path_storage{};
constinit std::size_t path_bytes = 0;
constinit Path scratch_path;

struct Origin {
  std::string_view path;
  /// As journal::Module has it.
  std::int64_t written_ns = 0;
};

/// As the kernel knows it. Empty if no descriptor could be had.
std::string_view mapped_path(Address start) {
  scratch_path.clear();
  MemoryMapReader reader;
  while (const std::optional<Mapping> mapping = reader.next()) {
    if (mapping->range.contains(start) && mapping->name.starts_with('/')) {
      return (scratch_path << mapping->name).view();
    }
  }
  return {};
}

std::string_view program_path() {
  const long length = kernel(SYS_readlink, "/proc/thread-self/exe", &path_storage[path_bytes],
                             path_storage.size() - path_bytes - 1);
  path_storage[path_bytes + static_cast<std::size_t>(std::max(length, 0L))] = '\0';
  return &path_storage[path_bytes];
}

/// `path` ends before a zero byte.
std::int64_t written_ns_of(std::string_view path) {
  struct stat status {};
  return kernel(SYS_newfstatat, AT_FDCWD, path.data(), &status, 0) == 0
             ? status.st_mtim.tv_sec * 1'000'000'000 + status.st_mtim.tv_nsec
             : 0;
}

/// The kernel knows the whole path where the linker has a relative one, or none for the program.
/// It also marks the name of a file that has been unlinked, which then names nothing.
Origin origin_of(const link_map& link, Address start) {
  constexpr std::string_view unlinked_mark = " (deleted)";
  std::string_view path = mapped_path(start);
  if (path.empty()) {
    path = link.l_name[0] == '\0' ? program_path() : link.l_name;
  }
  std::int64_t written_ns = written_ns_of(path);
  if (written_ns == 0 && path.ends_with(unlinked_mark)) {
    written_ns = -1;
    path.remove_suffix(unlinked_mark.size());
  }
  return {link.l_name[0] == '/' ? link.l_name : path, written_ns};
}

ModuleId id_of(const Module& module) {
  return static_cast<ModuleId>(&module - table.data() + 1);
}

ModuleId add(const dl_find_object& object) {
  const link_map& link = *object.dlfo_link_map;
  const Range code{address_of(object.dlfo_map_start), address_of(object.dlfo_map_end)};
  const auto [path, written_ns] = origin_of(link, code.start);
  for (Module& module : std::span{table}.first(count)) {
    if (module.load_bias == link.l_addr && module.path == path && module.written_ns == written_ns) {
      module.link = &link;
      module.code = {std::min(module.code.start, code.start), std::max(module.code.end, code.end)};
      return id_of(module);
    }
  }
  if (count == table.size() || path.size() >= path_storage.size() - path_bytes) {
    return ModuleId::none;
  }
  char* kept = &path_storage[path_bytes];
  std::copy(path.begin(), path.end(), kept);
  path_bytes += path.size();
  table[count] = {&link, code, link.l_addr, {kept, path.size()}, written_ns};
  return id_of(table[count++]);
}

}  // namespace

ModuleId find(Address pc) {
  for (const Module& module : std::span{table}.first(count)) {
    if (module.link != nullptr && module.code.contains(pc)) {
      return id_of(module);
    }
  }
  dl_find_object object{};
  return _dl_find_object(pointer_to(pc), &object) == 0 ? add(object) : ModuleId::none;
}

std::optional<Unloaded> note_freed_by_linker(const void* pointer) {
  for (Module& module : std::span{table}.first(count)) {
    if (module.link == pointer) {
      module.link = nullptr;
      return Unloaded{id_of(module), module.code};
    }
  }
  return std::nullopt;
}

journal::RecordId record_of(ModuleId module) {
  if (module == ModuleId::none) {
    return journal::RecordId::none;
  }
  Module& known = table[static_cast<std::size_t>(module) - 1];
  if (known.record == journal::RecordId::none) {
    known.record = journal_writer::id_of(
        journal_writer::append(journal::Module{known.load_bias, known.written_ns}, known.path));
  }
  return known.record;
}

}  // namespace heapvet::preload::modules
