#pragma once

#include <array>
#include <cstddef>
#include <optional>

#include "runtime/base/actor.hpp"
#include "runtime/base/word.hpp"
#include "runtime/caps/heap_state.hpp"
#include "runtime/checks/inspector.hpp"

namespace heapvet {

/// A live block, or a whole stretch of free and quarantined ones.
struct Extent {
  /// Header included.
  Range block;
  /// Empty unless it is live.
  Range data;
  Actor owner;

  [[nodiscard]] bool is_live() const { return data.start != 0; }
  /// What ESP-IDF calls the block: all but the allocator's header.
  [[nodiscard]] Range raw() const { return {block.start + word_bytes, block.end}; }
};

/// Goes through a pool in address order, taking the lock for a few blocks at a time. A block that
/// lives throughout is seen exactly once. It ends early at a damaged header.
template <class Config, Port P>
class BlockWalk {
 public:
  BlockWalk(HeapState<Config, P>& state, const Pool<Config>& pool) : state_(state), pool_(pool) {}
  ~BlockWalk() {
    const HeldLock lock(state_.port);
    (void)state_.bookmarks.take(ticket_, 0);
  }
  BlockWalk(const BlockWalk&) = delete;
  BlockWalk& operator=(const BlockWalk&) = delete;
  BlockWalk(BlockWalk&&) = delete;
  BlockWalk& operator=(BlockWalk&&) = delete;

  /// Call without the lock. Returns false at the end.
  [[gnu::noinline]] bool next(Extent& extent) {
    if (!has_more()) {
      return false;
    }
    extent = batch_[taken_++];
    while (!extent.is_live() && has_more() && !batch_[taken_].is_live()) {
      extent.block.end = batch_[taken_++].block.end;
    }
    return true;
  }

  /// The header that ended the walk early, or 0.
  [[nodiscard]] Address damaged_header() const { return damaged_header_; }

 private:
  using Inspector = heapvet::Inspector<Config>;
  using Layout = typename Inspector::Layout;

  bool has_more() {
    while (taken_ == count_ && !is_done_) {
      fetch();
    }
    return taken_ != count_;
  }

  [[gnu::noinline]] void fetch() {
    const HeldLock lock(state_.port);
    const Range blocks = pool_.region.blocks();
    Address position = state_.bookmarks.take(ticket_, blocks.start);
    taken_ = count_ = 0;
    for (std::size_t seen = 0; seen != batch_.size() && position != blocks.end; ++seen) {
      const Maybe<OwnedBlock> owned = Inspector::block_at(pool_.region, position);
      if (!owned) {
        damaged_header_ = position;
        break;
      }
      // Merging may have moved the place back over what has been seen.
      const Range unseen{std::max(position, seen_to_), owned->block.end()};
      if (unseen.start == position || (unseen.start < unseen.end && !owned->is_live())) {
        batch_[count_++] = {
            unseen, owned->is_live() ? Layout::data_of(owned->block, owned->owner) : Range{},
            owned->owner.actor};
        seen_to_ = unseen.end;
      }
      position = unseen.end;
    }
    is_done_ = position == blocks.end || damaged_header_ != 0;
    ticket_ = is_done_ ? Bookmarks::Ticket::none : state_.bookmarks.put(position);
  }

  HeapState<Config, P>& state_;
  const Pool<Config>& pool_;
  Bookmarks::Ticket ticket_ = Bookmarks::Ticket::none;
  Address seen_to_ = 0;
  Address damaged_header_ = 0;
  std::array<Extent, 6> batch_;
  std::size_t count_ = 0;
  std::size_t taken_ = 0;
  bool is_done_ = false;
};

}  // namespace heapvet
