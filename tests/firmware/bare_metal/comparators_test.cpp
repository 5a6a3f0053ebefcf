// QEMU has no DWT, so the comparators are tested against a stand-in that only stores the registers.
// The values are those of the ARMv7-M and ARMv8-M architecture manuals.
#include <array>

#include "esp_cpu.h"
#include "fixture.h"
#include "ports/cortex-m/comparators.hpp"

namespace {

using heapvet::bare_metal::Watch;
using heapvet::cortex_m::Comparators;
using heapvet::cortex_m::Dwt;

constexpr uintptr_t comparator_1 = 0xe0001030;
constexpr uintptr_t mask_1 = 0xe0001034;
constexpr uintptr_t function_1 = 0xe0001038;
constexpr uint32_t matched = 1U << 24;

struct StandIn {
  /// Each register that is used has a low byte of its own.
  static inline std::array<uint32_t, 256> registers;

  static uint32_t read(uintptr_t address) {
    const uint32_t value = registers[address % 256];
    registers[address % 256] &= address == function_1 ? ~matched : ~0U;
    return value;
  }
  static void write(uintptr_t address, uint32_t value) {
    registers[address % 256] = address == mask_1 ? value & 15 : value;
  }
};

using V7 = Comparators<Dwt::v7, StandIn>;
using V8 = Comparators<Dwt::v8, StandIn>;

constexpr Watch watch(size_t size, bool on_read, bool on_write) {
  return {{0x20010000, 0x20010000 + size}, on_read, on_write};
}

}  // namespace

TEST(comparators_are_counted_and_switched_on) {
  StandIn::write(0xe0001000, 4U << 28);
  CHECK_EQ(V7::count(), 4);
  CHECK(V7::set(1, watch(4, false, true)));
  CHECK_EQ(StandIn::read(0xe000edfc), 0x01010000);
  CHECK_EQ((Comparators<Dwt::out_of_reach, StandIn>::count()), 0);
}

TEST(comparators_get_the_manuals_values) {
  const struct {
    bool (*set)(size_t, const Watch&);
    Watch watch;
    uint32_t mask;
    uint32_t function;
  } cases[] = {
      {V7::set, watch(1, true, false), 0, 0x5},   {V7::set, watch(4, false, true), 2, 0x6},
      {V7::set, watch(64, true, true), 6, 0x7},   {V8::set, watch(1, true, false), 0, 0x016},
      {V8::set, watch(2, false, true), 0, 0x415}, {V8::set, watch(4, true, true), 0, 0x814}};
  for (const auto& each : cases) {
    StandIn::registers = {};
    CHECK(each.set(1, each.watch));
    CHECK_EQ(StandIn::read(comparator_1), 0x20010000);
    CHECK_EQ(StandIn::read(mask_1), each.mask);
    CHECK_EQ(StandIn::read(function_1), each.function);
  }
  CHECK(!V8::set(1, watch(8, true, true)));
  CHECK(!V7::set(1, watch(65536, true, true)));
  CHECK_EQ(StandIn::read(function_1), 0);
}

TEST(the_comparator_that_matched_is_the_hit) {
  const std::array watches{watch(4, true, true), watch(2, false, true)};
  StandIn::registers = {};
  CHECK(!V7::find_hit(watches, 0x1000, nullptr));
  StandIn::write(function_1, matched | 6);
  const auto hit = V7::find_hit(watches, 0x1000, nullptr);
  CHECK(hit && hit->number == 1U && hit->is_write == true && hit->after == 0x1000);
  CHECK_EQ(hit->memory.size(), 2);
  CHECK_EQ(StandIn::read(0xe000ed30), 4);
}

TEST(a_chip_with_no_dwt_says_so) {
  unsigned char* block = allocate(8);
  CHECK_EQ(esp_cpu_set_watchpoint(0, block, 4, ESP_WATCHPOINT_STORE), ESP_ERR_NOT_SUPPORTED);
  CHECK_EQ(heapvet_watch_tail(0, block), ESP_ERR_NOT_SUPPORTED);
  CHECK(!heapvet_handle_watchpoint(0x1000, nullptr));
  heap_caps_free(block);
}
