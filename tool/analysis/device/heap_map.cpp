#include "tool/analysis/device/heap_map.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <limits>
#include <utility>

#include "tool/analysis/profile_map.hpp"

namespace heapvet::analysis {
namespace {

using model::Address;

/// Takes blocks in address order, and shows what lies between them as unlisted.
class RegionBuilder {
 public:
  RegionBuilder(BlockHistory& history, std::uint64_t boot, const HeapMap::NameOwners& name_owners)
      : history_(history), boot_(boot), name_owners_(name_owners) {}

  /// It grows with its blocks.
  model::RegionMap& begin(std::string name, std::string occasion, Address start,
                          std::uint64_t size_bytes = 0) {
    end();
    end_ = start;
    return regions_.emplace_back(
        model::RegionMap{std::move(name), std::move(occasion), start, size_bytes});
  }

  /// Leaves out a block that overlaps the one before.
  void add(const KnownBlock& block) {
    if (block.address < end_ || block.end() < block.address) {
      return;
    }
    model::RegionMap& region = regions_.back();
    skip_to(block.address, block.is_raw ? BlockHistory::widest_raw_gap : BlockHistory::widest_gap);
    model::Span& span = region.spans.emplace_back(model::Span{block.address, block.size_bytes});
    if (block.is_freed) {
      span.state = model::SpanState::free;
      region.largest_free_bytes = std::max(region.largest_free_bytes.value_or(0), span.size_bytes);
    } else {
      name_owners_(history_.with_owners(block, boot_), span);
    }
    end_ = block.end();
    region.size_bytes = std::max(region.size_bytes, end_ - region.start);
    // A listing may have a million blocks.
    if (++added_ % (most_spans / 2) == 0) {
      bound_spans(regions_);
    }
  }

  std::vector<model::RegionMap> take() && {
    end();
    return std::move(regions_);
  }

 private:
  void skip_to(Address address, std::uint64_t header_bytes) {
    if (address > end_ && address - end_ > header_bytes) {
      regions_.back().spans.push_back({end_, address - end_, model::SpanState::unlisted});
    }
  }

  void end() {
    if (!regions_.empty()) {
      skip_to(regions_.back().start + regions_.back().size_bytes, BlockHistory::widest_gap);
    }
  }

  BlockHistory& history_;
  std::uint64_t boot_;
  const HeapMap::NameOwners& name_owners_;
  std::vector<model::RegionMap> regions_;
  Address end_ = 0;
  std::size_t added_ = 0;
};

std::string heap_name(Address start) {
  return fmt::format("heap at {:#x}", start);
}

}  // namespace

void HeapMap::enter(std::uint64_t boot) {
  if (std::exchange(boot_, boot) != boot) {
    heaps_.clear();
    block_count_ = 0;
    listing_occasion_.reset();
  }
}

void HeapMap::begin_heap(Address heap, std::uint64_t boot, std::string occasion) {
  enter(boot);
  if (heaps_.size() < most_regions || heaps_.contains(heap)) {
    block_count_ -= std::exchange(heaps_[heap], {std::move(occasion)}).blocks.size();
  }
}

void HeapMap::add(const model::RawBlock& block) {
  const auto heap = heaps_.find(block.heap);
  if (heap == heaps_.end()) {
    return;
  }
  if (block_count_ == most_blocks || block.size_bytes > std::numeric_limits<std::uint32_t>::max()) {
    heap->second.is_cut_short = true;
    return;
  }
  ++block_count_;
  heap->second.blocks.push_back({.address = block.address,
                                 .size_bytes = static_cast<std::uint32_t>(block.size_bytes),
                                 .is_freed = block.is_free,
                                 .is_raw = true});
}

void HeapMap::on_listing(std::uint64_t boot, std::string occasion, bool is_empty) {
  enter(boot);
  listing_occasion_ = is_empty ? std::nullopt : std::optional{std::move(occasion)};
}

void HeapMap::on_summary(const model::HeapSummary& summary) {
  for (const model::HeapFigures& heap : summary.heaps) {
    if (heap.size_bytes != 0 && heap.start + heap.size_bytes > heap.start &&
        (extents_.size() < most_regions || extents_.contains(heap.start))) {
      extents_[heap.start] = heap.size_bytes;
    }
  }
}

std::vector<model::RegionMap> HeapMap::regions(BlockHistory& history,
                                               const NameOwners& name_owners) const {
  return heaps_.empty() ? traced_regions(history, name_owners)
                        : dumped_regions(history, name_owners);
}

std::vector<model::RegionMap> HeapMap::dumped_regions(BlockHistory& history,
                                                      const NameOwners& name_owners) const {
  RegionBuilder builder{history, boot_, name_owners};
  for (auto [handle, heap] : heaps_) {
    if (heap.blocks.empty()) {
      continue;
    }
    std::ranges::stable_sort(heap.blocks, {}, &KnownBlock::address);
    const Address first = heap.blocks.front().address;
    const auto extent = extents_.find(handle);
    const bool is_measured = extent != extents_.end() && first - handle < extent->second;
    // The heap's own records lie before its first block.
    builder.begin(heap_name(handle), heap.occasion + (heap.is_cut_short ? ", in part" : ""), first,
                  is_measured ? handle + extent->second - first : 0);
    for (const KnownBlock& block : heap.blocks) {
      builder.add(block);
    }
  }
  return std::move(builder).take();
}

std::vector<model::RegionMap> HeapMap::traced_regions(BlockHistory& history,
                                                      const NameOwners& name_owners) const {
  // Where no summary says otherwise, blocks this far apart are taken to be in different memories.
  constexpr std::uint64_t far_bytes = 0x40000;
  if (!listing_occasion_) {
    return {};
  }
  RegionBuilder builder{history, boot_, name_owners};
  std::size_t count = 0;
  std::optional<Address> heap;
  Address reach = 0;
  history.visit_newest([&](const KnownBlock& block) {
    const auto next = extents_.upper_bound(block.address);
    const auto extent = next == extents_.begin() ? extents_.end() : std::prev(next);
    const bool is_in_heap =
        extent != extents_.end() && block.address - extent->first < extent->second;
    const auto own = is_in_heap ? std::optional{extent->first} : std::nullopt;
    const bool is_apart = count == 0 || own != heap || (!own && block.address > reach);
    if (is_apart && count < most_regions) {
      ++count;
      heap = own;
      builder.begin(own ? heap_name(*own) : fmt::format("blocks from {:#x}", block.address),
                    *listing_occasion_, own.value_or(block.address), own ? extent->second : 0);
    }
    reach = block.end() + far_bytes;
    builder.add(block);
  });
  return std::move(builder).take();
}

}  // namespace heapvet::analysis
