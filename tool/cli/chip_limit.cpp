#include "tool/cli/chip_limit.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <string_view>
#include <vector>

#include "protocol/chips.hpp"
#include "tool/cli/error.hpp"

namespace heapvet::cli {
namespace {

using journal::Region;

Region region_at(Range range, const CapsByPriority& caps, std::string_view name) {
  Region region{static_cast<std::uint32_t>(range.size()), caps, range.start, {}};
  name.copy(region.name.data(), region.name.size());
  return region;
}

/// In the map's order, which starts with the memory that static data is taken from.
std::vector<Region> regions_for_malloc(const chips::Chip& chip) {
  std::vector<Region> regions;
  for (const chips::Memory& memory : chip.memories) {
    const auto& [name, caps] = chip.types.items.at(memory.type);
    if (((caps[0] | caps[1] | caps[2]) & chips::cap_default) != 0) {
      regions.push_back(region_at(memory.range, caps, name));
    }
  }
  return regions;
}

/// Takes the excess from the front, as a firmware's static data does.
void cut_down(std::vector<Region>& regions, std::uint64_t bytes, const std::string& chip) {
  std::uint64_t total = 0;
  for (const Region& region : regions) {
    total += region.size_bytes;
  }
  if (bytes > total) {
    throw Error{
        fmt::format("--heap-size is more than the {} bytes that {} has for malloc", total, chip)};
  }
  std::uint64_t excess = total - bytes;
  for (Region& region : regions) {
    const std::uint64_t cut = std::min<std::uint64_t>(excess, region.size_bytes);
    region.size_bytes -= static_cast<std::uint32_t>(cut);
    region.start += cut;
    excess -= cut;
  }
  std::erase_if(regions, [](const Region& region) { return region.size_bytes < min_region_bytes; });
}

}  // namespace

std::string chip_names() {
  std::string text;
  for (const std::string_view name : chips::names) {
    text.append(text.empty() ? "" : ", ").append(name);
  }
  return text;
}

void set_limit(const LimitChoices& choices, journal::Settings& settings) {
  std::vector<Region> regions;
  Address psram_start = choices.heap_bytes.value_or(0);
  if (choices.chip) {
    const std::string& name = *choices.chip;
    const chips::Chip chip = chips::chip_named(name);
    if (chip.memories.count == 0) {
      throw Error{fmt::format("--chip takes one of {}, not '{}'", chip_names(), name)};
    }
    regions = regions_for_malloc(chip);
    psram_start = chip.psram_window.start;
    if (choices.heap_bytes) {
      cut_down(regions, *choices.heap_bytes, name);
    }
    if (const std::size_t window = chip.psram_window.size(); choices.psram_bytes > window) {
      throw Error{window == 0 ? fmt::format("--psram does not suit {}, which cannot have any", name)
                              : fmt::format("--psram is more than the {}M that {} can map",
                                            window >> 20U, name)};
    }
  } else if (choices.heap_bytes) {
    regions.push_back(
        region_at({0, *choices.heap_bytes}, {chips::cap_default | chips::cap_internal}, "RAM"));
  } else if (choices.psram_bytes) {
    throw Error{"--psram needs --chip or --heap-size"};
  }
  if (choices.psram_bytes) {
    regions.push_back(
        region_at({psram_start, psram_start + *choices.psram_bytes}, chips::psram_caps, "PSRAM"));
  }
  std::ranges::copy(regions, settings.regions.begin());
}

}  // namespace heapvet::cli
