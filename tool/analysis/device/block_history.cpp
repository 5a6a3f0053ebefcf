#include "tool/analysis/device/block_history.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

namespace heapvet::analysis {
namespace {

/// Further apart than this, two addresses have nothing to do with each other.
constexpr model::Address farthest_neighbour_bytes = 0x10000;

}  // namespace

void BlockHistory::add(Listing blocks, std::uint64_t boot) {
  if (!blocks.empty()) {
    make_room(blocks.size());
    block_count_ += blocks.size();
    entries_.push_back({std::move(blocks), boot});
  }
}

void BlockHistory::make_room(std::size_t blocks) {
  while (!entries_.empty() &&
         (entries_.size() >= most_listings ||
          block_count_ + blocks > most_older_blocks + std::min(blocks, most_older_blocks))) {
    block_count_ -= entries_.front().blocks.size();
    entries_.pop_front();
  }
}

Surroundings BlockHistory::around(model::Address address, std::uint64_t boot) {
  Surroundings same;
  Surroundings other{.is_from_other_boot = true};
  for (auto entry = entries_.rbegin(); entry != entries_.rend(); ++entry) {
    search(*entry, address, entry->boot == boot ? same : other);
  }
  const bool is_other_better =
      !same.holder && (other.holder || (!same.preceding && other.preceding));
  return is_other_better ? other : same;
}

void BlockHistory::search(Entry& entry, model::Address address, Surroundings& found) {
  const Listing& blocks = entry.blocks;
  if (entry.by_address.empty()) {
    entry.by_address.resize(blocks.size());
    std::iota(entry.by_address.begin(), entry.by_address.end(), 0);
    std::ranges::sort(entry.by_address, {}, [&](std::uint32_t index) {
      return std::pair{blocks[index].address, index};
    });
    entry.largest_bytes = std::ranges::max(blocks, {}, &KnownBlock::size_bytes).size_bytes;
  }
  std::optional<std::uint32_t> holder;
  auto next = std::ranges::partition_point(
      entry.by_address, [&](std::uint32_t index) { return blocks[index].address <= address; });
  while (next != entry.by_address.begin()) {
    const KnownBlock& block = blocks[*--next];
    const model::Address nearest_end = found.preceding
                                           ? found.preceding->end()
                                           : address - std::min(address, farthest_neighbour_bytes);
    if (block.address + entry.largest_bytes < nearest_end) {
      break;
    }
    if (address < block.end()) {
      holder = std::max(holder.value_or(0), *next);
    } else if (block.end() > nearest_end && (!block.is_raw || !block.is_freed)) {
      found.preceding = block;
    }
  }
  if (holder && (!found.holder || (!found.holder->allocated_by && blocks[*holder].allocated_by))) {
    found.holder = blocks[*holder];
  }
}

}  // namespace heapvet::analysis
