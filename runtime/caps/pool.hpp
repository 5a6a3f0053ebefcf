#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>

#include "runtime/base/word.hpp"
#include "runtime/checks/layout.hpp"

namespace heapvet {

/// A set of capability bits.
using Caps = std::uint32_t;

inline constexpr std::size_t priority_count = 3;

/// What a region can do, from what it is meant for down to what it does as a last resort.
using CapsByPriority = std::array<Caps, priority_count>;

enum class PoolSource : std::uint32_t {
  /// From the chip's memory map.
  boot,
  added,
  /// Once tasks were running.
  added_late,
};

struct PoolLabel {
  /// Of the type of memory.
  const char* name = "RAM";
  PoolSource source = PoolSource::added;
};

/// A region with its capabilities and totals. It lies at the start of the memory that it manages,
/// so every member is at least 32 bits wide.
template <class Config>
struct Pool {
  using Layout = heapvet::Layout<Config>;

  /// A write that runs into these records, from below or from the first block, meets a guard.
  Word low_guard = address_of(this);
  Pool* next = nullptr;
  PoolLabel label;
  CapsByPriority caps{};
  Caps all_caps = 0;
  /// The whole blocks that the program does not hold: free ones and quarantined ones.
  std::size_t unused_bytes = 0;
  std::size_t least_unused_bytes = 0;
  /// The least before `restart_minimum`.
  std::size_t earlier_least_bytes = SIZE_MAX;
  /// As it was given, this struct included.
  Range memory;
  typename Layout::Region region;
  Word high_guard = address_of(this);

  /// The address of a guard that has changed, or 0.
  [[nodiscard]] Address damaged_guard() const {
    if (high_guard != address_of(this)) {
      return address_of(&high_guard);
    }
    return low_guard != address_of(this) ? address_of(&low_guard) : 0;
  }

  /// Whether its other members may be used. At the basic level only the checks look at the guards.
  [[nodiscard, gnu::always_inline]] bool is_trusted() const {
    if (Layout::has_canaries && low_guard != address_of(this)) [[unlikely]] {
      return false;
    }
    return !Layout::has_canaries || high_guard == address_of(this);
  }

  [[nodiscard, gnu::always_inline]] bool has(Caps wanted) const {
    return (all_caps & wanted) == wanted;
  }

  [[nodiscard, gnu::always_inline]] bool serves(Caps wanted, std::size_t priority) const {
    return (caps[priority] & wanted) != 0 && has(wanted);
  }

  [[gnu::always_inline]] void count_taken(std::size_t block_bytes) {
    unused_bytes -= block_bytes;
    if (unused_bytes < least_unused_bytes) {
      least_unused_bytes = unused_bytes;
    }
  }

  void restart_minimum() {
    earlier_least_bytes = std::min(earlier_least_bytes, least_unused_bytes);
    least_unused_bytes = unused_bytes;
  }

  void restore_minimum() { least_unused_bytes = std::min(least_unused_bytes, earlier_least_bytes); }

  /// What a single request could get of that many bytes of blocks.
  static constexpr std::size_t usable(std::size_t block_bytes) {
    return block_bytes - std::min(block_bytes, Layout::overhead_bytes);
  }
};

}  // namespace heapvet
