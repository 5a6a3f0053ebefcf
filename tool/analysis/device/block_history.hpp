// The blocks that recent dumps have listed, for looking addresses up in.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <deque>
#include <functional>
#include <optional>
#include <span>
#include <vector>

#include "tool/model/device_events.hpp"
#include "tool/model/limits.hpp"
#include "tool/model/recording.hpp"

namespace heapvet::analysis {

/// Stands for a task's name.
enum class TaskId : std::uint16_t { none = 0 };

/// Compact, as a dump may list a million.
struct KnownBlock {
  model::Address address = 0;
  /// When it was allocated, in any unit that rises through the dump.
  double time = 0;
  std::uint32_t size_bytes = 0;
  std::optional<model::StackId> allocated_by{};
  std::optional<model::StackId> freed_by{};
  TaskId task = TaskId::none;
  model::MemoryType memory = model::MemoryType::unknown;
  bool is_freed : 1 = false;
  /// The address and size include the heap's canaries.
  bool is_raw : 1 = false;

  [[nodiscard]] model::Address end() const { return address + size_bytes; }
};

/// As a KnownBlock holds it.
[[nodiscard]] inline std::uint32_t narrowed(std::uint64_t size_bytes) {
  return static_cast<std::uint32_t>(std::min(size_bytes, model::limits::block_bytes));
}

/// In the order listed, which is the oldest first.
using Listing = std::deque<KnownBlock>;

struct Surroundings {
  std::optional<KnownBlock> holder{};
  /// The nearest block that ends at or below the address.
  std::optional<KnownBlock> preceding{};
  /// Addresses often repeat from one boot to the next, but need not.
  bool is_from_other_boot = false;
};

struct Neighbours {
  std::optional<KnownBlock> below{};
  std::optional<KnownBlock> above{};
};

/// Older listings are forgotten once they hold more than `most_older_blocks` together.
class BlockHistory {
 public:
  static constexpr std::size_t most_older_blocks = 100'000;
  static constexpr std::size_t most_listings = 256;
  /// Headers, canaries and padding take no more between neighbours. A wider gap may hide a block.
  static constexpr std::uint64_t widest_gap = 32;
  static constexpr std::uint64_t widest_raw_gap = 12;

  void add(Listing blocks, std::uint64_t boot);

  /// Forgets what a listing of this many blocks would push out, so that both are never held.
  void make_room(std::size_t blocks);

  /// Prefers that boot to others, a block with a caller to one without, and then the newest.
  [[nodiscard]] Surroundings around(model::Address address, std::uint64_t boot);

  /// Whether the newest listing has a block at the address.
  [[nodiscard]] bool is_in_newest(model::Address address);

  /// Adds the caller and the task that other listings of that boot give to the same block.
  [[nodiscard]] KnownBlock with_owners(KnownBlock block, std::uint64_t boot);

  /// What touches the block at `address`, by the newest listings of that boot that have both.
  [[nodiscard]] Neighbours beside(model::Address address, std::uint64_t boot);

  /// The live blocks of the newest listing, in address order.
  void visit_newest(const std::function<void(const KnownBlock&)>& visit);

 private:
  struct Entry {
    Listing blocks;
    std::uint64_t boot = 0;
    /// Filled on first use.
    std::vector<std::uint32_t> by_address{};
    /// For each of those, the block that ends highest of it and those before it.
    std::vector<std::uint32_t> farthest{};
    std::uint32_t largest_bytes = 0;
  };

  static std::span<const std::uint32_t> sorted(Entry& entry);
  /// Those that begin from `first` to `last`, in address order, and at one address oldest first.
  /// Of a great many, only the last.
  static std::span<const std::uint32_t> starting_in(Entry& entry, model::Address first,
                                                    model::Address last);
  /// The last that a trace or a task tree lists where `block` begins, or null.
  static const KnownBlock* latest_owned_at(Entry& entry, const KnownBlock& block);
  static void add_neighbours(Entry& entry, model::Address address, Neighbours& found);
  static void search(Entry& entry, model::Address address, Surroundings& found);

  std::deque<Entry> entries_;
  std::size_t block_count_ = 0;
};

}  // namespace heapvet::analysis
