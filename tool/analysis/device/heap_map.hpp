// Draws the regions of a device's heap from the latest listings.
#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "tool/analysis/device/block_history.hpp"
#include "tool/model/profile.hpp"

namespace heapvet::analysis {

/// Shows the latest boot that has a listing. Only a heap_caps_dump says which memory is free, so it
/// is preferred, and trace dumps and task trees name the owners of its blocks.
class HeapMap {
 public:
  /// Later blocks of the heap dumps are left out.
  static constexpr std::size_t most_blocks = 100'000;
  static constexpr std::size_t most_regions = 32;

  /// Gives a span the site and the task of a block.
  using NameOwners = std::function<void(const KnownBlock&, model::Span&)>;

  void begin_heap(model::Address heap, std::uint64_t boot, std::string occasion);
  [[nodiscard]] bool has_heap(model::Address heap, std::uint64_t boot) const {
    return boot == boot_ && heaps_.contains(heap);
  }
  void add(const model::RawBlock& block);
  /// A trace, a trace dump or a task tree is about to enter the history.
  void on_listing(std::uint64_t boot, std::string occasion, bool is_empty);
  /// Says where the heaps begin and end.
  void on_summary(const model::HeapSummary& summary);

  [[nodiscard]] std::vector<model::RegionMap> regions(BlockHistory& history,
                                                      const NameOwners& name_owners) const;

 private:
  struct DumpedHeap {
    std::string occasion{};
    std::vector<KnownBlock> blocks{};
    bool is_cut_short = false;
  };

  void enter(std::uint64_t boot);
  [[nodiscard]] std::vector<model::RegionMap> dumped_regions(BlockHistory& history,
                                                             const NameOwners& name_owners) const;
  [[nodiscard]] std::vector<model::RegionMap> traced_regions(BlockHistory& history,
                                                             const NameOwners& name_owners) const;

  std::uint64_t boot_ = 0;
  std::map<model::Address, DumpedHeap> heaps_;
  std::size_t block_count_ = 0;
  /// Of the history's newest listing, unless an empty one came after it.
  std::optional<std::string> listing_occasion_;
  /// Each heap's size, by its start.
  std::map<model::Address, std::uint64_t> extents_;
};

}  // namespace heapvet::analysis
