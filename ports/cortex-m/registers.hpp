// The registers of a Cortex-M's debug unit.
#pragma once

#include <cstdint>

namespace heapvet::cortex_m {

inline constexpr std::uint32_t demcr = 0xe000edfc;
inline constexpr std::uint32_t demcr_monitor_enable = 1U << 16;
inline constexpr std::uint32_t demcr_trace_enable = 1U << 24;

inline constexpr std::uint32_t dwt_control = 0xe0001000;
inline constexpr std::uint32_t dwt_control_count_cycles = 1U << 0;
inline constexpr std::uint32_t dwt_cycle_count = 0xe0001004;
/// A Cortex-M7 ignores the program's writes to the DWT until it gets the key.
inline constexpr std::uint32_t dwt_lock_access = 0xe0001fb0;
inline constexpr std::uint32_t dwt_key = 0xc5acce55;

struct Registers {
  [[gnu::always_inline]] static std::uint32_t read(std::uintptr_t address) {
    return *reinterpret_cast<volatile std::uint32_t*>(address);
  }
  [[gnu::always_inline]] static void write(std::uintptr_t address, std::uint32_t value) {
    *reinterpret_cast<volatile std::uint32_t*>(address) = value;
  }
};

/// The DWT is off after a reset.
template <class Bus>
void enable_dwt() {
  Bus::write(demcr, Bus::read(demcr) | demcr_trace_enable);
  Bus::write(dwt_lock_access, dwt_key);
}

}  // namespace heapvet::cortex_m
