#include "ports/posix/preload/system/zone.hpp"

#include <array>

#include "ports/posix/preload/system/kernel.hpp"

namespace heapvet::preload {
namespace {

/// Linux puts executables, the break and mappings above or below this, in each of its layouts.
constexpr Range unfrequented{0x1A00'0000'0000, 0x2A00'0000'0000};

constinit Zone tables;
constinit std::array<const Zone*, unfrequented.size() / Zone::max_bytes> zones{};
constinit std::size_t zone_count = 0;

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
      zones[zone_count++] = this;
      return start;
    }
  }
  return 0;
}

std::span<const Zone* const> all_zones() {
  return std::span{zones}.first(zone_count);
}

Zone& table_zone() {
  return tables;
}

}  // namespace heapvet::preload
