#pragma once

#include <optional>

#include "runtime/base/word.hpp"
#include "runtime/checks/inspector.hpp"
#include "runtime/checks/pattern.hpp"

namespace heapvet {

/// Puts a damaged region back in order, so that a program can run on and show its other faults.
///
/// It finds its footing by searching for sealed words. That is sound at the comprehensive level,
/// where no stale header survives. The time taken grows with the blocks concerned.
template <class Config>
struct Salvage {
  using Inspector = heapvet::Inspector<Config>;
  using Layout = typename Inspector::Layout;
  using Region = typename Layout::Region;

  /// The block that `address` lies in, unless that block is damaged.
  static Maybe<OwnedBlock> block_around(const Region& region, Address address) {
    const Range blocks = region.blocks();
    if (!blocks.contains(address)) {
      return std::nullopt;
    }
    for (Address start = blocks.start + align_down(address - blocks.start, Config::granule);;
         start -= Config::granule) {
      if (const Maybe<OwnedBlock> found = Inspector::with_owner(region.block_at(start))) {
        return address < found->block.end() ? found : std::nullopt;
      }
      if (start == blocks.start) {
        return std::nullopt;
      }
    }
  }

  /// Gives sound records to what lies between `victim` and the next sound block, and restores the
  /// end of the block `before`, if that is not 0. `Region::relist` must follow.
  static void fence_off(const Region& region, Address before, Address victim) {
    const Maybe<OwnedBlock> culprit = Inspector::with_owner(region.block_at(before));
    if (culprit) {
      restore_end(*culprit);
    }
    const Address end = region.blocks().end;
    Address sound = victim;
    while (sound != end &&
           (sound == victim || !Inspector::with_owner(region.block_at(sound)).has_value())) {
      sound += Config::granule;
    }
    // If the damage ends in a free block, that block's last word still says where it began.
    Address free_start = sound == victim ? sound : load(sound - word_bytes);
    if (!was_free_block(region, {victim, sound}, free_start)) {
      free_start = sound;
    }
    Word flags = culprit && culprit->block.is_free() ? Block::follows_free_flag : 0;
    if (free_start != victim) {
      const Block destroyed{victim, free_start - victim, flags};
      Region::overwrite_header(destroyed);
      Layout::write_owner(destroyed, {Tag::condemned, 0, {}});
      flags = 0;
    }
    if (free_start != sound) {
      const Block free{free_start, sound - free_start, flags | Block::free_flag};
      Region::overwrite_header(free);
      fill_words<Config::words_only>(Layout::fill_of(free), freed_pattern);
      flags = Block::follows_free_flag;
    }
    const Block next = region.block_at(sound).value_or(Block{sound, 0, 0});
    Region::overwrite_header({sound, next.size, (next.flags & Block::free_flag) | flags});
  }

 private:
  static void restore_end(const OwnedBlock& owned) {
    if (owned.is_live()) {
      Layout::canaries_of(owned.block, owned.owner).write_tail();
    } else if (owned.block.is_free()) {
      store(owned.block.end() - word_bytes, owned.block.start);
    } else if (owned.has_tag(Tag::quarantined)) {
      fill_words<Config::words_only>(Layout::fill_of(owned.block), freed_pattern);
    }
  }

  static bool was_free_block(const Region& region, Range destroyed, Address start) {
    const Maybe<Block> next = region.block_at(destroyed.end);
    const std::size_t before = start - destroyed.start;
    return destroyed.contains(start) && before % Config::granule == 0 &&
           (before == 0 || before >= Region::min_block_bytes) &&
           destroyed.end - start >= Region::min_block_bytes && (!next || next->follows_free());
  }
};

}  // namespace heapvet
