#pragma once

#include <algorithm>
#include <cstddef>
#include <optional>

#include "runtime/base/word.hpp"
#include "runtime/checks/fault.hpp"
#include "runtime/checks/layout.hpp"
#include "runtime/checks/pattern.hpp"
#include "runtime/heap/region.hpp"

namespace heapvet {

/// A block whose header and, if it is used, owner word are sound.
struct OwnedBlock {
  Block block;
  Owner owner;

  [[nodiscard]] constexpr bool is_live() const { return !block.is_free() && owner.is_live(); }
  [[nodiscard]] constexpr bool has_tag(Tag tag) const {
    return !block.is_free() && owner.tag == tag;
  }
};

/// Looks at single blocks and decides whom to blame. Constant time; the caller locks.
template <class Config>
struct Inspector {
  using Layout = heapvet::Layout<Config>;
  using Region = typename Layout::Region;

  [[gnu::always_inline]] static Maybe<OwnedBlock> with_owner(Maybe<Block> block) {
    if (!block) [[unlikely]] {
      return std::nullopt;
    }
    if (!Layout::has_owner || block->is_free() || block->size == 0) {
      return OwnedBlock{*block, {}};
    }
    const Maybe<Owner> owner = Layout::read_owner(*block);
    return owner ? Maybe{OwnedBlock{*block, *owner}} : std::nullopt;
  }

  /// For the slow paths, which share this one copy.
  [[gnu::noinline]] static Maybe<OwnedBlock> block_at(const Region& region, Address start) {
    return with_owner(region.block_at(start));
  }

  [[gnu::cold, gnu::noinline]] static BlockFacts facts_of(const OwnedBlock& owned) {
    return owned.block.is_free() ? BlockFacts{} : Layout::facts_of(owned.block, owned.owner);
  }

  /// A write into `fill`, a part of a quarantined or free block's fill that has changed.
  [[gnu::cold]] static Fault stale_write(Range fill, const BlockFacts& block = {}) {
    return damage_fault(FaultKind::use_after_free, changed_bytes(fill, freed_pattern), block);
  }

  /// Explains the damaged header or owner word at `victim`. The write began elsewhere, most often
  /// in the block before, and the victim's own records say nothing any more.
  [[gnu::cold]] static Fault blame(const Region& region, const Maybe<OwnedBlock>& before,
                                   Address victim) {
    if (before) {
      if (std::optional<Fault> fault = ran_over_its_end(*before)) {
        fault->reaches_next_block = true;
        return *fault;
      }
    }
    const bool header_is_sound = region.block_at(victim).has_value();
    const Address word = victim + (header_is_sound ? Layout::owner_offset : 0);
    if (was_hit_from_its_data(region, victim)) {
      BlockFacts facts;
      facts.data = victim + Layout::data_offset;
      return damage_fault(FaultKind::underflow, {word, facts.data}, facts);
    }
    // A write that skipped the canaries on both sides, such as to a field of the element after
    // an array's last.
    const bool has_suspect = before && before->is_live();
    Fault fault = damage_fault(
        has_suspect && Layout::has_canaries ? FaultKind::overflow : FaultKind::heap_structure,
        {word, word + word_bytes}, has_suspect ? facts_of(*before) : BlockFacts{});
    fault.block_is_inferred = has_suspect;
    return fault;
  }

  /// What is wrong with freeing `pointer`, which lies in `holder` but is not its live data.
  [[gnu::cold]] static Fault misplaced_free(Address pointer, const OwnedBlock& holder) {
    const bool was_block = holder.block.is_free()
                               ? pointer % Config::granule == 0
                               : pointer == holder.block.start + Layout::data_offset;
    return pointer_fault(was_block ? FaultKind::double_free : FaultKind::invalid_free, pointer,
                         facts_of(holder));
  }

 private:
  static std::optional<Fault> ran_over_its_end(const OwnedBlock& owned) {
    const Block block = owned.block;
    if (Layout::has_quarantine && owned.has_tag(Tag::quarantined) &&
        load(block.end() - word_bytes) != freed_pattern) {
      const Address from =
          block.end() - std::min(Layout::fill_of(block).size(), Config::step_bytes);
      return stale_write({from, block.end()}, facts_of(owned));
    }
    if (Layout::has_canaries && owned.is_live()) {
      const Canaries canaries = Layout::canaries_of(block, owned.owner);
      const Range tail = canaries.changed_tail();
      // Damage to the far end alone came down from the next block. The first byte written may
      // happen to equal the canary's.
      if (tail.size() != 0 && tail.start <= canaries.data.end + 1) {
        return damage_fault(FaultKind::overflow, tail, facts_of(owned));
      }
    }
    return std::nullopt;
  }

  /// An underflow destroys the head canary on its way to the owner word and header.
  static bool was_hit_from_its_data(const Region& region, Address victim) {
    const Address data = victim + Layout::data_offset;
    if (!Layout::has_canaries || data >= region.blocks().end) {
      return false;
    }
    const Word last = load(data - word_bytes);
    const bool was_freed = last == freed_pattern || Layout::read_freer(victim).has_value() ||
                           region.lists().bad_link(victim) == 0;
    return last != head_pattern && !was_freed;
  }
};

}  // namespace heapvet
