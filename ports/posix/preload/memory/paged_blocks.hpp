#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>

#include "runtime/base/actor.hpp"
#include "runtime/base/word.hpp"
#include "runtime/checks/canaries.hpp"
#include "runtime/checks/fault.hpp"

namespace heapvet::preload {

/// A block in pages of its own.
///
///     no access | head canary, data, tail canary | no access, with room to grow
struct PagedBlock {
  Range mapping;
  Range data;
  Family family = Family::malloc;
  Actor allocated;
  /// Once it is freed, none of it can be accessed.
  std::optional<Actor> freed;
  /// By the ledger's time.
  std::uint64_t birth = 0;

  /// They fill the pages that the data touches.
  [[nodiscard]] Canaries canaries() const;
  [[nodiscard]] BlockFacts facts() const;
};

/// The blocks that are too large to fill: pages that the program never touches cost nothing, and
/// freed ones go back to the system. The caller locks.
class PagedBlocks {
 public:
  /// All of its data is zero. Null if there is no memory. The pointer lasts until the next change.
  PagedBlock* allocate(std::size_t size, std::size_t alignment, Family family, Actor actor);

  /// The block whose mapping holds `address`, or null.
  [[nodiscard]] PagedBlock* find(Address address);

  /// Fails unless the new size fits the mapping.
  static bool resize(PagedBlock& block, std::size_t size);

  /// The addresses of the last `kept` freed blocks stay reserved, so that using them crashes.
  void release(PagedBlock& block, Actor freer, std::size_t kept);

  /// In address order.
  [[nodiscard]] std::span<PagedBlock> all() { return std::span{blocks_}.first(count_); }

  static constexpr std::size_t most_kept = 256;

 private:
  void forget_oldest_freed();

  /// Each takes two of the 65,530 mappings that Linux allows by default.
  std::array<PagedBlock, 16384> blocks_{};
  std::size_t count_ = 0;
  std::array<Address, most_kept + 1> freed_{};
  std::size_t freed_count_ = 0;
};

}  // namespace heapvet::preload
