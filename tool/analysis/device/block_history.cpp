#include "tool/analysis/device/block_history.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

namespace heapvet::analysis {
namespace {

/// Further apart than this, two addresses have nothing to do with each other.
constexpr model::Address farthest_neighbour_bytes = 0x10000;
/// Only a trace in which memory is reused again and again has more blocks around one address.
constexpr std::ptrdiff_t most_searched_blocks = 256;

/// Such a block has the size of the whole, but begins inside it, so it seems to reach too far.
bool is_from_task_tree(const KnownBlock& block) {
  return block.is_raw && block.task != TaskId::none;
}

/// `other` is from another listing, and begins near the start of `block`.
bool is_same_block(const KnownBlock& block, const KnownBlock& other) {
  constexpr std::uint64_t most_padding_bytes = 48;
  const bool is_inside = other.address >= block.address && other.end() <= block.end();
  const auto [smaller, larger] = std::minmax(other.size_bytes, block.size_bytes);
  return !other.is_freed && larger - smaller <= most_padding_bytes && (other.is_raw || is_inside);
}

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

bool BlockHistory::is_in_newest(model::Address address) {
  Surroundings found;
  if (!entries_.empty()) {
    search(entries_.back(), address, found);
  }
  return found.holder.has_value();
}

const KnownBlock* BlockHistory::latest_owned_at(Entry& entry, const KnownBlock& block) {
  // A heap dump's block begins with the canary and the task's handle, a task tree's at the handle
  // or the data, and a trace's at the data.
  constexpr std::uint64_t handle_bytes = 8;
  constexpr std::uint64_t most_lead_bytes = 16;
  const model::Address first = block.address - std::min(block.address, handle_bytes);
  const model::Address last =
      block.address + std::min<std::uint64_t>(most_lead_bytes, block.size_bytes - 1);
  std::optional<std::uint32_t> latest;
  for (const std::uint32_t index : starting_in(entry, first, last)) {
    if (!entry.blocks[index].is_raw || is_from_task_tree(entry.blocks[index])) {
      latest = std::max(latest.value_or(0), index);
    }
  }
  return latest ? &entry.blocks[*latest] : nullptr;
}

KnownBlock BlockHistory::with_owners(KnownBlock block, std::uint64_t boot) {
  // Once a trace shows the memory freed or used otherwise, older ones are out of date.
  bool is_traced = !block.is_raw;
  for (auto entry = entries_.rbegin(); entry != entries_.rend(); ++entry) {
    const bool is_settled = entry->blocks.front().is_raw ? block.task != TaskId::none : is_traced;
    const KnownBlock* other =
        entry->boot == boot && !is_settled ? latest_owned_at(*entry, block) : nullptr;
    if (other == nullptr) {
      continue;
    }
    is_traced = is_traced || !other->is_raw;
    if (is_same_block(block, *other)) {
      block.allocated_by = other->is_raw ? block.allocated_by : other->allocated_by;
      block.task = block.task == TaskId::none ? other->task : block.task;
    }
  }
  return block;
}

void BlockHistory::add_neighbours(Entry& entry, model::Address address, Neighbours& found) {
  sorted(entry);
  const std::uint64_t reach = entry.largest_bytes + widest_gap;
  std::optional<std::uint32_t> holder;
  for (const std::uint32_t index :
       starting_in(entry, address - std::min(address, reach), address)) {
    if (address < entry.blocks[index].end() && !is_from_task_tree(entry.blocks[index])) {
      holder = std::max(holder.value_or(0), index);
    }
  }
  if (!holder) {
    return;
  }
  const KnownBlock& middle = entry.blocks[*holder];
  const std::uint64_t gap = middle.is_raw ? widest_raw_gap : widest_gap;
  for (const auto side :
       {starting_in(entry, middle.address - std::min(middle.address, reach), middle.address),
        starting_in(entry, middle.end(), middle.end() + gap)}) {
    for (const std::uint32_t index : side) {
      const KnownBlock& block = entry.blocks[index];
      // A trace does not say what became of a block's memory after it was freed.
      if (is_from_task_tree(block) || (block.is_freed && !block.is_raw)) {
        continue;
      }
      if (!found.below && middle.address - block.end() <= gap) {
        found.below = block;
      } else if (!found.above && block.address >= middle.end()) {
        found.above = block;
      }
    }
  }
}

Neighbours BlockHistory::beside(model::Address address, std::uint64_t boot) {
  Neighbours found;
  for (auto entry = entries_.rbegin(); entry != entries_.rend(); ++entry) {
    if (entry->boot == boot && !(found.below && found.above)) {
      add_neighbours(*entry, address, found);
    }
  }
  for (std::optional<KnownBlock>* side : {&found.below, &found.above}) {
    if (*side && !(*side)->is_freed) {
      *side = with_owners(**side, boot);
    }
  }
  return found;
}

void BlockHistory::visit_newest(const std::function<void(const KnownBlock&)>& visit) {
  if (entries_.empty()) {
    return;
  }
  for (const std::uint32_t index : sorted(entries_.back())) {
    if (const KnownBlock& block = entries_.back().blocks[index]; !block.is_freed) {
      visit(block);
    }
  }
}

std::span<const std::uint32_t> BlockHistory::sorted(Entry& entry) {
  const Listing& blocks = entry.blocks;
  if (entry.by_address.empty()) {
    entry.by_address.resize(blocks.size());
    std::iota(entry.by_address.begin(), entry.by_address.end(), 0);
    std::ranges::sort(entry.by_address, {}, [&](std::uint32_t index) {
      return std::pair{blocks[index].address, index};
    });
    entry.largest_bytes = std::ranges::max(blocks, {}, &KnownBlock::size_bytes).size_bytes;
  }
  return entry.by_address;
}

std::span<const std::uint32_t> BlockHistory::starting_in(Entry& entry, model::Address first,
                                                         model::Address last) {
  const auto order = sorted(entry);
  const auto address_of = [&](std::uint32_t index) { return entry.blocks[index].address; };
  const auto begin = std::ranges::lower_bound(order, first, {}, address_of);
  const auto end = std::ranges::upper_bound(begin, order.end(), last, {}, address_of);
  return {end - std::min(end - begin, most_searched_blocks), end};
}

void BlockHistory::search(Entry& entry, model::Address address, Surroundings& found) {
  const Listing& blocks = entry.blocks;
  sorted(entry);
  if (entry.farthest.empty()) {
    entry.farthest.resize(blocks.size());
    std::partial_sum(entry.by_address.begin(), entry.by_address.end(), entry.farthest.begin(),
                     [&](std::uint32_t before, std::uint32_t own) {
                       return blocks[before].end() > blocks[own].end() ? before : own;
                     });
  }
  const auto above = std::ranges::partition_point(
      entry.by_address, [&](std::uint32_t index) { return blocks[index].address <= address; });
  std::optional<std::uint32_t> holder;
  for (auto next = above;
       next != entry.by_address.begin() && above - next <= most_searched_blocks;) {
    const std::uint32_t farthest =
        entry.farthest[static_cast<std::size_t>(--next - entry.by_address.begin())];
    // That one stands for all the blocks that are not looked at.
    const std::uint32_t index = above - next > most_searched_blocks ? farthest : *next;
    const KnownBlock& block = blocks[index];
    const model::Address nearest_end = found.preceding
                                           ? found.preceding->end()
                                           : address - std::min(address, farthest_neighbour_bytes);
    if (blocks[farthest].end() <= nearest_end) {
      break;
    }
    if (address < block.end()) {
      holder = std::max(holder.value_or(0), index);
    } else if (block.end() > nearest_end && (!block.is_raw || !block.is_freed)) {
      found.preceding = block;
    }
  }
  if (holder && (!found.holder || (!found.holder->allocated_by && blocks[*holder].allocated_by))) {
    found.holder = blocks[*holder];
  }
}

}  // namespace heapvet::analysis
