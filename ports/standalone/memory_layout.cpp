// Takes the reservations out of the chip's memory map.
#include <algorithm>
#include <span>

#include "heap_memory_layout.h"
#include "runtime/api/console.hpp"
#include "runtime/api/platform.hpp"

// The linker defines these when there is such a section.
extern const soc_reserved_region_t first_reserved asm("__start_" HEAPVET_RESERVED_SECTION)
    __attribute__((weak));
extern const soc_reserved_region_t after_reserved asm("__stop_" HEAPVET_RESERVED_SECTION)
    __attribute__((weak));

namespace heapvet {
namespace {

std::span<const soc_reserved_region_t> reservations() {
  return {&first_reserved, &after_reserved};
}

Range widened(const soc_reserved_region_t& reserved) {
  return {align_down(static_cast<Address>(reserved.start), 4),
          align_up(static_cast<Address>(reserved.end), 4)};
}

void refuse_overlaps() {
  for (const soc_reserved_region_t& first : reservations()) {
    for (const soc_reserved_region_t& second : reservations()) {
      const Range low = widened(first);
      const Range high = widened(second);
      if (&first != &second && high.size() != 0 && low.contains(high.start)) {
        Printer{Channel::error}.print(
            "E (0) memory_layout: SOC_RESERVE_MEMORY_REGION region range 0x%08zx - 0x%08zx "
            "overlaps with 0x%08zx - 0x%08zx\n",
            low.start, low.end, high.start, high.end);
        Platform::abort("");
      }
    }
  }
}

/// The lowest reservation that reaches into `range`, or an empty one at its end.
Range first_reservation_in(Range range) {
  Range first{range.end, range.end};
  for (const soc_reserved_region_t& reserved : reservations()) {
    const Range taken = widened(reserved);
    if (taken.size() != 0 && taken.end > range.start && taken.start < first.start) {
      first = taken;
    }
  }
  return first;
}

}  // namespace
}  // namespace heapvet

size_t soc_get_available_memory_region_max_count() {
  return soc_memory_region_count + heapvet::reservations().size();
}

[[gnu::cold]] size_t soc_get_available_memory_regions(soc_memory_region_t* regions) {
  using namespace heapvet;
  constexpr std::size_t useless_bytes = 16;
  refuse_overlaps();
  std::size_t count = 0;
  for (const soc_memory_region_t& region : std::span{soc_memory_regions, soc_memory_region_count}) {
    const auto start = static_cast<Address>(region.start);
    for (Range rest{start, start + region.size}; rest.start < rest.end;) {
      const Range taken = first_reservation_in(rest);
      if (taken.start > rest.start + useless_bytes) {
        soc_memory_region_t& piece = regions[count++];
        piece = region;
        piece.start = static_cast<intptr_t>(rest.start);
        piece.size = taken.start - rest.start;
        piece.iram_address += region.iram_address != 0 ? piece.start - region.start : 0;
      }
      rest.start = taken.end;
    }
  }
  return count;
}
