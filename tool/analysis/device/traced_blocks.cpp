#include "tool/analysis/device/traced_blocks.hpp"

#include <algorithm>
#include <utility>

namespace heapvet::analysis {

std::optional<KnownBlock> TracedBlocks::add(const KnownBlock& block) {
  const auto [entry, is_new] = live_.try_emplace(block.address, block);
  return is_new ? std::nullopt : std::optional{std::exchange(entry->second, block)};
}

std::optional<KnownBlock> TracedBlocks::remove(const model::TraceEvent& event, StackStore& stacks) {
  const auto found = live_.find(event.address);
  if (found == live_.end()) {
    return std::nullopt;
  }
  const KnownBlock block = found->second;
  live_.erase(found);
  for (auto watched = watched_.lower_bound(block.address);
       watched != watched_.end() && watched->first < block.end(); ++watched) {
    KnownBlock& freed = watched->second.emplace(block);
    freed.is_freed = true;
    freed.freed_by = stacks.add(event.callers);
  }
  return block;
}

Listing TracedBlocks::take() {
  Listing blocks;
  for (auto& [address, freed] : watched_) {
    if (freed) {
      blocks.push_back(*std::exchange(freed, std::nullopt));
    }
  }
  for (auto entry = live_.begin(); entry != live_.end(); entry = live_.erase(entry)) {
    blocks.push_back(entry->second);
  }
  std::ranges::sort(blocks, {}, [](const KnownBlock& block) {
    return std::pair{block.time, block.address};
  });
  return blocks;
}

}  // namespace heapvet::analysis
