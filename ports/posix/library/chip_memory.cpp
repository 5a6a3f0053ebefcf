// The memory of CONFIG_IDF_TARGET, at the chip's own addresses where the process has room for it.
#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>

#include "esp_heap_caps_init.h"
#include "ports/posix/library/host.hpp"
#include "protocol/chips.hpp"
#include "runtime/api/platform.hpp"

namespace heapvet {
namespace {

static_assert(chips::cap_simd == MALLOC_CAP_SIMD && chips::cap_default == MALLOC_CAP_DEFAULT);

constexpr chips::Build configured_build() {
  chips::Build build{false, false, true};
#if defined(CONFIG_ESP_SYSTEM_MEMPROT)
  build.protects_memory = true;
#endif
#if defined(CONFIG_ESP_SYSTEM_ALLOW_RTC_FAST_MEM_AS_HEAP)
  build.has_rtc_heap = true;
#endif
#if defined(CONFIG_FREERTOS_UNICORE)
  build.is_dual_core = false;
#endif
  return build;
}

constexpr chips::Chip chip = chips::chip_named(CONFIG_IDF_TARGET, configured_build());
static_assert(chip.memories.count != 0, "There is no memory map for CONFIG_IDF_TARGET");

#if defined(CONFIG_SPIRAM) && !defined(CONFIG_SPIRAM_USE_MEMMAP)
constexpr Range psram{chip.psram_window.start,
                      chip.psram_window.start + std::size_t{CONFIG_HEAPVET_PSRAM_KB} * 1024};
static_assert(psram.end <= chip.psram_window.end, "The chip cannot map CONFIG_HEAPVET_PSRAM_KB");
#else
constexpr Range psram;
#endif

constinit Address displacement = 0;

/// Whole pages, in order, with neighbours joined.
chips::Few<Range> pages_needed() {
  const auto page_bytes = static_cast<std::size_t>(sysconf(_SC_PAGESIZE));
  chips::Few<Range> ranges;
  for (const chips::Memory& memory : chip.memories) {
    ranges.add(memory.range);
  }
  if (psram.size() != 0) {
    ranges.add(psram);
  }
  std::ranges::sort(ranges.items, {}, &Range::start);
  chips::Few<Range> pages;
  for (const Range range : ranges.items) {
    const Range whole{align_down(range.start, page_bytes), align_up(range.end, page_bytes)};
    if (pages.count != 0 && whole.start <= pages.items[pages.count - 1].end) {
      pages.items[pages.count - 1].end = whole.end;
    } else if (whole.size() != 0) {
      pages.add(whole);
    }
  }
  return pages;
}

/// All or nothing.
bool map_in_place(const chips::Few<Range>& pages) {
  for (const Range& range : pages) {
    void* mapped = mmap(pointer_to(range.start), range.size(), PROT_READ | PROT_WRITE,
                        MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (mapped != pointer_to(range.start)) {
      munmap(mapped, range.size());
      std::for_each(pages.begin(), &range,
                    [](Range done) { munmap(pointer_to(done.start), done.size()); });
      return false;
    }
  }
  return true;
}

/// Keeps the distances between the regions.
bool map_elsewhere(const chips::Few<Range>& pages) {
  const Range span{pages.begin()->start, (pages.end() - 1)->end};
  void* mapped =
      mmap(nullptr, span.size(), PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
  displacement = address_of(mapped) - span.start;
  return mapped != MAP_FAILED && std::ranges::all_of(pages, [](Range range) {
           return mprotect(pointer_to(range.start + displacement), range.size(),
                           PROT_READ | PROT_WRITE) == 0;
         });
}

constexpr soc_memory_type_desc_t type_at(std::size_t index) {
  const chips::MemoryType& type = chip.types.items[index];
  return {type.name, {type.caps[0], type.caps[1], type.caps[2]}};
}

constexpr soc_memory_region_t region_at(std::size_t index) {
  const chips::Memory& memory = chip.memories.items[index];
  return {static_cast<intptr_t>(memory.range.start), memory.range.size(), memory.type, 0,
          memory.is_late};
}

}  // namespace

void host::boot_chip() {
  const chips::Few<Range> pages = pages_needed();
  if (!map_in_place(pages) && !map_elsewhere(pages)) {
    Platform::abort("heapvet: there is no address space for the chip's memory");
  }
  heap_caps_init();
  heap_caps_enable_nonos_stack_heaps();
  if (psram.size() != 0) {
    heap_caps_add_region_with_caps(chips::psram_caps.data(),
                                   static_cast<intptr_t>(psram.start + displacement),
                                   static_cast<intptr_t>(psram.end + displacement));
#if defined(CONFIG_SPIRAM_USE_MALLOC)
    heap_caps_malloc_extmem_enable(CONFIG_SPIRAM_MALLOC_ALWAYSINTERNAL);
#endif
  }
}

Address Platform::memory_offset() {
  return displacement;
}

}  // namespace heapvet

using heapvet::region_at;
using heapvet::type_at;

// NOLINTBEGIN(modernize-avoid-c-arrays): ESP-IDF declares them so.
const soc_memory_type_desc_t soc_memory_types[] = {type_at(0), type_at(1), type_at(2), type_at(3)};
const soc_memory_region_t soc_memory_regions[] = {region_at(0), region_at(1), region_at(2),
                                                  region_at(3), region_at(4)};
// NOLINTEND(modernize-avoid-c-arrays)
const size_t soc_memory_type_count = heapvet::chip.types.count;
const size_t soc_memory_region_count = heapvet::chip.memories.count;
static_assert(heapvet::chip.types.count <= std::size(soc_memory_types) &&
              heapvet::chip.memories.count <= std::size(soc_memory_regions));
