#pragma once

#include <map>
#include <optional>
#include <unordered_map>

#include "tool/analysis/device/block_history.hpp"
#include "tool/analysis/device/stack_store.hpp"

namespace heapvet::analysis {

/// A trace's live blocks, and the freed ones that some question is about.
class TracedBlocks {
 public:
  /// From now on, the last block to be freed at this address is kept.
  void watch(model::Address address) { watched_.try_emplace(address); }

  [[nodiscard]] std::size_t live_count() const { return live_.size(); }

  /// Returns the block that was alive at that address, whose free the trace has lost.
  std::optional<KnownBlock> add(const KnownBlock& block);
  /// Returns the block, if the trace has its allocation.
  std::optional<KnownBlock> remove(const model::TraceEvent& event, StackStore& stacks);

  /// Ends the trace.
  [[nodiscard]] Listing take();

 private:
  std::unordered_map<model::Address, KnownBlock> live_;
  std::map<model::Address, std::optional<KnownBlock>> watched_;
};

}  // namespace heapvet::analysis
