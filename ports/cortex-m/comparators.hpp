// Watchpoints on the DWT. The caller locks.
#pragma once

#include <bit>
#include <cstdint>
#include <optional>
#include <span>

#include "ports/bare-metal/watch.hpp"
#include "ports/cortex-m/registers.hpp"

namespace heapvet::cortex_m {

enum class Dwt { out_of_reach, v7, v8 };

template <Dwt Version, class Bus>
class Comparators {
 public:
  using Watch = bare_metal::Watch;
  using Hit = bare_metal::Hit;

  static std::size_t count() {
    if constexpr (Version == Dwt::out_of_reach) {
      return 0;
    }
    enable_dwt<Bus>();
    return Bus::read(dwt_control) >> 28;
  }

  /// Returns false, and leaves it clear, if the comparator cannot watch that.
  static bool set(std::size_t number, const Watch& watch) {
    clear(number);
    const auto size_bits = static_cast<std::uint32_t>(std::countr_zero(watch.memory.size()));
    std::uint32_t function = 0;
    if constexpr (Version == Dwt::v8) {
      // A longer range would take the next comparator too.
      if (size_bits > 2) {
        return false;
      }
      constexpr std::uint32_t debug_event = 1U << 4;
      function = size_bits << 10 | debug_event | choose(watch, 6, 5, 4);
    } else {
      Bus::write(mask_of(number), size_bits);
      if (Bus::read(mask_of(number)) != size_bits) {
        return false;
      }
      function = choose(watch, 5, 6, 7);
    }
    Bus::write(address_register_of(number), static_cast<std::uint32_t>(watch.memory.start));
    Bus::write(demcr, Bus::read(demcr) | demcr_monitor_enable);
    // Reading forgets an old match.
    (void)Bus::read(function_of(number));
    Bus::write(function_of(number), function);
    return true;
  }

  static void clear(std::size_t number) { Bus::write(function_of(number), 0); }

  /// The exception comes after the access, so `pc` is already past it.
  static std::optional<Hit> find_hit(std::span<const Watch> watches, Address pc,
                                     const Address* /*registers*/) {
    for (std::size_t number = 0; number != watches.size(); ++number) {
      const Watch& watch = watches[number];
      if (watch.is_set() && (Bus::read(function_of(number)) & matched_bit) != 0) {
        Bus::write(debug_fault_status, watchpoint_status_bit);
        return Hit{number, watch.memory,
                   watch.on_read != watch.on_write ? std::optional{watch.on_write} : std::nullopt,
                   pc};
      }
    }
    return std::nullopt;
  }

 private:
  static constexpr std::uint32_t matched_bit = 1U << 24;
  static constexpr std::uint32_t debug_fault_status = 0xe000ed30;
  static constexpr std::uint32_t watchpoint_status_bit = 1U << 2;

  static Address address_register_of(std::size_t number) { return 0xe0001020 + 16 * number; }
  static Address mask_of(std::size_t number) { return address_register_of(number) + 4; }
  static Address function_of(std::size_t number) { return address_register_of(number) + 8; }

  static std::uint32_t choose(const Watch& watch, std::uint32_t read, std::uint32_t write,
                              std::uint32_t both) {
    if (watch.on_read && watch.on_write) {
      return both;
    }
    return watch.on_read ? read : write;
  }
};

}  // namespace heapvet::cortex_m
