#pragma once

#include <cstddef>
#include <cstdint>
#include <span>

#include "runtime/base/actor.hpp"
#include "runtime/base/word.hpp"

namespace heapvet::preload {

/// A block that takes up a chip's memory.
struct ChipBlock {
  /// As the program knows it; 0 in a vacant slot.
  Address data = 0;
  std::size_t size = 0;
  Actor owner;
  /// All that its region has.
  std::uint32_t caps = 0;
  /// For the library's blocks: how much the program may use, and how much more is guarded.
  std::uint32_t guard_bytes = 0;
  std::size_t usable_bytes = 0;
  /// For the library's blocks: the ledger's time, which tells apart those that have had one
  /// address.
  std::uint64_t birth = 0;
  /// For a block under a limit: its twin in the model.
  void* twin = nullptr;
};

/// Blocks by address, in constant time on average. The caller locks.
class BlockTable {
 public:
  /// Replaces a block with the same address. Ends the process if there is no memory.
  void add(const ChipBlock& block);

  /// Null if there is none. The pointer lasts until the next change.
  [[nodiscard]] ChipBlock* find(Address data);

  /// `block` is what `find` returned.
  void remove(ChipBlock* block);

  template <class Visit>
  void for_each(Visit&& visit) const {
    for (const ChipBlock& block : slots_) {
      if (block.data != 0) {
        visit(block);
      }
    }
  }

 private:
  [[nodiscard]] std::size_t slot_for(Address data) const;
  void grow();

  /// A power of two, and at most half full.
  std::span<ChipBlock> slots_;
  std::size_t count_ = 0;
};

}  // namespace heapvet::preload
