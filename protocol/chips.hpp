// The memory maps of the chips that a host can stand in for.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <string_view>

#include "runtime/base/word.hpp"
#include "runtime/caps/pool.hpp"

namespace heapvet::chips {

inline constexpr Caps cap_exec = 1U << 0;
inline constexpr Caps cap_32bit = 1U << 1;
inline constexpr Caps cap_8bit = 1U << 2;
inline constexpr Caps cap_dma = 1U << 3;
inline constexpr Caps cap_spiram = 1U << 10;
inline constexpr Caps cap_internal = 1U << 11;
inline constexpr Caps cap_default = 1U << 12;
inline constexpr Caps cap_retention = 1U << 14;
inline constexpr Caps cap_rtcram = 1U << 15;
inline constexpr Caps cap_simd = 1U << 20;

/// The options of a firmware that change its map, at ESP-IDF's defaults.
struct Build {
  bool protects_memory = true;
  bool has_rtc_heap = true;
  bool is_dual_core = true;
};

struct MemoryType {
  const char* name = nullptr;
  CapsByPriority caps{};
};

struct Memory {
  Range range;
  std::size_t type = 0;
  /// The start-up code has its stack there.
  bool is_late = false;
};

/// A few items, for constant evaluation.
template <class Item>
struct Few {
  std::array<Item, 8> items{};
  std::size_t count = 0;

  constexpr std::size_t add(const Item& item) {
    items[count] = item;
    return count++;
  }
  [[nodiscard]] constexpr const Item* begin() const { return items.data(); }
  [[nodiscard]] constexpr const Item* end() const { return items.data() + count; }
};

/// Before any static code or data, and without what the ROM and the caches keep.
struct Chip {
  Few<MemoryType> types;
  Few<Memory> memories;
  /// Where PSRAM appears; empty if it cannot.
  Range psram_window;
};

inline constexpr CapsByPriority psram_caps{cap_spiram | cap_default, 0,
                                           cap_8bit | cap_32bit | cap_simd};

inline constexpr std::array<std::string_view, 4> names{"esp32", "esp32s3", "esp32c3", "esp32c6"};

constexpr Chip esp32(Build build) {
  Chip chip{.types = {}, .memories = {}, .psram_window = {0x3F800000, 0x3FC00000}};
  const std::size_t dram =
      chip.types.add({"DRAM", {cap_8bit | cap_default, cap_internal | cap_dma | cap_32bit, 0}});
  const std::size_t shared = chip.types.add(
      {"D/IRAM", {0, cap_dma | cap_8bit | cap_internal | cap_default, cap_32bit | cap_exec}});
  const std::size_t iram = chip.types.add({"IRAM", {cap_internal | cap_exec | cap_32bit, 0, 0}});
  chip.memories.add({{0x3FFAE6E0, 0x3FFE0000}, dram});
  if (build.is_dual_core) {
    chip.memories.add({{0x3FFE0440, 0x3FFE3F20}, shared, true});
    chip.memories.add({{0x3FFE4350, 0x40000000}, shared, true});
    chip.memories.add({{0x40080000, 0x400A0000}, iram});
    return chip;
  }
  chip.memories.add({{0x3FFE0440, 0x40000000}, shared, true});
  chip.memories.add({{0x40078000, 0x400A0000}, iram});
  // Only one core can reach it.
  if (build.has_rtc_heap) {
    chip.memories.add({{0x3FF80000, 0x3FF82000},
                       chip.types.add({"RTCRAM",
                                       {cap_rtcram, cap_8bit | cap_default,
                                        cap_internal | cap_32bit | cap_exec}})});
  }
  return chip;
}

/// It has no memories if the name is not one of `names`.
constexpr Chip chip_named(std::string_view name, Build build = {}) {
  if (name == "esp32") {
    return esp32(build);
  }
  constexpr Caps plain = cap_default | cap_internal | cap_8bit | cap_32bit;
  const Caps common = plain | (build.protects_memory ? 0 : cap_exec);
  Chip chip;
  Range rtc;
  CapsByPriority rtc_caps{cap_rtcram, 0, common};
  if (name == "esp32s3") {
    const std::size_t ram = chip.types.add({"RAM", {common | cap_dma | cap_retention | cap_simd}});
    chip.memories.add({{0x3FC88000, 0x3FCE9710}, ram});
    chip.memories.add({{0x3FCE9710, 0x3FCF0000}, ram, true});
    chip.memories.add(
        {{0x3FCF0000, 0x3FCF8000}, chip.types.add({"DRAM", {0, plain | cap_dma | cap_simd}})});
    if (!build.protects_memory) {
      chip.memories.add({{0x40374000, 0x40378000},
                         chip.types.add({"IRAM", {cap_exec, cap_32bit | cap_internal}})});
    }
    rtc = {0x600FE000, 0x60100000};
    chip.psram_window = {0x3C000000, 0x3E000000};
  } else if (name == "esp32c3") {
    chip.memories.add({{0x3FC80000, 0x3FCC0000}, chip.types.add({"RAM", {common | cap_dma}})});
    const std::size_t retention =
        chip.types.add({"Retention RAM", {cap_retention, common | cap_dma}});
    chip.memories.add({{0x3FCC0000, 0x3FCDC710}, retention});
    chip.memories.add({{0x3FCDC710, 0x3FCE0000}, retention, true});
    rtc = {0x50000000, 0x50002000};
  } else if (name == "esp32c6") {
    const std::size_t ram = chip.types.add({"RAM", {common | cap_dma}});
    chip.memories.add({{0x40800000, 0x4087C610}, ram});
    chip.memories.add({{0x4087C610, 0x40880000}, ram, true});
    rtc = {0x50000000, 0x50004000};
    rtc_caps = {cap_rtcram, common, 0};
  }
  if (build.has_rtc_heap && rtc.size() != 0) {
    chip.memories.add({rtc, chip.types.add({"RTCRAM", rtc_caps})});
  }
  return chip;
}

}  // namespace heapvet::chips
