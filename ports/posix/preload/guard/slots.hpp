#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>

#include "ports/posix/preload/system/zone.hpp"
#include "runtime/base/actor.hpp"
#include "runtime/base/word.hpp"
#include "runtime/checks/fault.hpp"

namespace heapvet::preload::guard {

/// Addresses for one block at a time. Only the pages that a live block touches can be accessed.
///
///     guard page | room, a power of two of pages | guard page
struct Slot {
  Range addresses;
  /// Of the latest block, which is remembered until the slot is used again.
  Range data;
  Actor allocated;
  Actor freed;
  Family family = Family::malloc;
  bool is_live = false;
  Slot* next = nullptr;
  /// By the ledger's time.
  std::uint64_t birth = 0;

  [[nodiscard]] Range room() const;
  /// Empty for an empty block.
  [[nodiscard]] Range pages() const;
  [[nodiscard]] BlockFacts facts() const;
};

/// Hands out slots, and holds freed ones back for as long as its caps allow. The caller locks.
class Slots {
 public:
  [[nodiscard]] bool start();

  /// One with at least that much room, none of it accessible. Null if there is none.
  Slot* take(std::size_t room_bytes);

  /// For a slot that was taken but not used.
  void put_back(Slot& slot);

  /// Gives its memory to the system, and its addresses to a block in the far future.
  void retire(Slot& slot);

  [[nodiscard]] Slot* find(Address address) const;

  /// In address order.
  [[nodiscard]] std::span<Slot> all() const { return {slots_.begin(), slots_.end()}; }
  [[nodiscard]] Range range() const { return zone_.range(); }

 private:
  Slot* make(std::size_t room_bytes);
  void reuse_oldest();

  Zone zone_;
  std::size_t used_bytes_ = 0;
  List<Slot> slots_;
  /// By the logarithm of their room.
  std::array<Slot*, word_bits> unused_{};
  Slot* oldest_held_ = nullptr;
  Slot* newest_held_ = nullptr;
  std::size_t held_count_ = 0;
  std::size_t held_bytes_ = 0;
};

}  // namespace heapvet::preload::guard
