#include "ports/posix/preload/system/zone.hpp"

#include "ports/posix/preload/system/kernel.hpp"

namespace heapvet::preload {
namespace {

/// Linux puts executables, the break and mappings above or below this, in each of its layouts.
constexpr Range unfrequented{0x2000'0000'0000, 0x2A00'0000'0000};

constinit Zone tables;

bool map_at(Address at, std::size_t bytes) {
  const Address mapped =
      map_anonymous(at, bytes, PROT_READ | PROT_WRITE, MAP_FIXED_NOREPLACE | MAP_NORESERVE);
  if (mapped != at && mapped != 0) {
    // A kernel that does not know the flag takes the address as a hint.
    unmap({mapped, mapped + bytes});
  }
  return mapped == at;
}

}  // namespace

Address Zone::extend(std::size_t bytes) {
  bytes = align_up(bytes, page_bytes);
  if (bytes > max_bytes - range_.size()) {
    return 0;
  }
  if (range_.start != 0) {
    const Address start = range_.end;
    if (!map_at(start, bytes)) {
      return 0;
    }
    range_.end += bytes;
    return start;
  }
  for (Address start = unfrequented.start; start != unfrequented.end; start += max_bytes) {
    if (map_at(start, bytes)) {
      range_ = {start, start + bytes};
      return start;
    }
  }
  return 0;
}

bool Zone::ensure(std::size_t bytes) {
  constexpr std::size_t step_bytes = std::size_t{256} << 10;
  return bytes <= range_.size() || extend(align_up(bytes - range_.size(), step_bytes)) != 0;
}

Zone& table_zone() {
  return tables;
}

}  // namespace heapvet::preload
