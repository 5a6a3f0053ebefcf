#pragma once

#include <algorithm>
#include <cstddef>
#include <optional>

#include "runtime/base/word.hpp"
#include "runtime/checks/fault.hpp"
#include "runtime/checks/inspector.hpp"
#include "runtime/checks/pattern.hpp"

namespace heapvet {

enum class Scope {
  /// Headers, owner words and the words of free blocks.
  structure,
  /// Canaries and fills too.
  everything,
};

/// A check of one region, made in steps between which the heap may change.
template <class Config>
class Survey {
 public:
  using Inspector = heapvet::Inspector<Config>;
  using Layout = typename Inspector::Layout;
  using Region = typename Layout::Region;

  explicit Survey(Scope scope) : scope_(scope) {}

  /// Goes on from the block at `position`, which it advances, for a bounded time or up to the next
  /// fault. The caller holds the lock, and keeps `position` at a header between steps.
  [[gnu::noinline]] void step(const Region& region, Address& position,
                              std::optional<Fault>& fault) {
    fault.reset();
    const Maybe<OwnedBlock> first = Inspector::with_owner(region.block_at(position));
    if (!first) {
      return stop_at(region, 0, position, fault);
    }
    // The slow paths get addresses, so that the blocks stay in registers.
    OwnedBlock current = *first;
    std::size_t fill_budget = Config::step_bytes;
    for (std::size_t left = Config::step_blocks; left != 0; --left) {
      const Block block = current.block;
      const Maybe<OwnedBlock> next = Inspector::with_owner(region.successor(block));
      if (!next) [[unlikely]] {
        return stop_at(region, block.start, block.end(), fault);
      }
      if (checked_to_ < block.end()) [[likely]] {
        if (!check(region, current, fill_budget)) [[unlikely]] {
          position = block.start;
          return explain(region, block.start, fault);
        }
        if (checked_to_ < block.end()) {
          break;
        }
      }
      if (next->block.size == 0) [[unlikely]] {
        return finish(region, fault);
      }
      current = *next;
    }
    position = current.block.start;
  }

  [[nodiscard]] bool is_done() const { return is_done_; }

  /// The header or owner word that ended the survey early, or 0.
  [[nodiscard]] Address victim() const { return victim_; }
  /// The block before that, or 0.
  [[nodiscard]] Address before_victim() const { return before_victim_; }

  /// Carries on once the victim has been given a sound header. Links to the blocks that were
  /// destroyed are broken as a consequence, so from here on links are not reported.
  void resume_after_repair() {
    checked_to_ = victim_;
    victim_ = 0;
    is_done_ = false;
    reports_links_ = false;
  }

 private:
  /// Advances `checked_to_`, unless there is a fault to explain.
  [[gnu::always_inline]] bool check(const Region& region, const OwnedBlock& owned,
                                    std::size_t& fill_budget) {
    const Block block = owned.block;
    if (block.is_free()) {
      if (load(block.end() - word_bytes) != block.start) [[unlikely]] {
        return false;
      }
      if (const Address link = region.lists().bad_link(block.start); link != 0) [[unlikely]] {
        bad_link_ = bad_link_ != 0 ? bad_link_ : link;
      }
    }
    if (Layout::has_canaries && scope_ == Scope::everything) {
      if (owned.is_live()) {
        if (!Layout::canaries_of(block, owned.owner).template are_intact<Config::words_only>())
            [[unlikely]] {
          return false;
        }
      } else if (block.is_free() ? Layout::has_fills : owned.owner.tag == Tag::quarantined) {
        return check_fill(block, fill_budget);
      }
    }
    checked_to_ = block.end();
    return true;
  }

  [[gnu::always_inline]] bool check_fill(Block block, std::size_t& budget) {
    if (!block.is_free() && !Layout::read_freer(block.start)) {
      return false;
    }
    const Range part = next_part_of_fill(block, budget);
    if (!holds_pattern<Config::words_only>(part, freed_pattern)) {
      return false;
    }
    budget -= part.size();
    checked_to_ = part.end == Layout::fill_of(block).end ? block.end() : part.end;
    return true;
  }

  [[nodiscard]] Range next_part_of_fill(Block block, std::size_t budget) const {
    const Range fill = Layout::fill_of(block);
    const Address start = std::clamp(checked_to_, fill.start, fill.end);
    return {start, start + std::min(fill.end - start, budget)};
  }

  /// One fault is reported for a block, and the rest of it is skipped.
  [[gnu::cold, gnu::noinline]] void explain(const Region& region, Address start,
                                            std::optional<Fault>& fault) {
    const OwnedBlock owned = *Inspector::block_at(region, start);
    const Address last_word = owned.block.end() - word_bytes;
    if (owned.block.is_free() && load(last_word) != start) {
      note_damaged_word(fault, last_word);
    } else if constexpr (Layout::has_canaries) {
      fault = fault_in_contents(owned);
    }
    checked_to_ = owned.block.end();
  }

  [[nodiscard]] std::optional<Fault> fault_in_contents(const OwnedBlock& owned) const {
    const Block block = owned.block;
    const BlockFacts facts = Inspector::facts_of(owned);
    if (owned.is_live()) {
      return Layout::canaries_of(block, owned.owner).check(facts);
    }
    if (!block.is_free() && !facts.freed) {
      const Address freer = block.start + Layout::head_offset;
      return damage_fault(FaultKind::use_after_free, {freer, freer + word_bytes}, facts);
    }
    return Inspector::stale_write(next_part_of_fill(block, Config::step_bytes), facts);
  }

  /// `before` may be 0.
  [[gnu::cold, gnu::noinline]] void stop_at(const Region& region, Address before, Address victim,
                                            std::optional<Fault>& fault) {
    is_done_ = true;
    victim_ = victim;
    before_victim_ = before;
    fault = Inspector::blame(region, Inspector::block_at(region, before), victim);
  }

  /// A bad link waits until the end, since a trampled block further on would be its true cause.
  [[gnu::cold, gnu::noinline]] void finish(const Region& region, std::optional<Fault>& fault) {
    is_done_ = true;
    if (bad_link_ == 0 && scope_ == Scope::everything) {
      bad_link_ = region.lists().bad_head();
    }
    if (bad_link_ != 0 && reports_links_) {
      note_damaged_word(fault, bad_link_);
    }
  }

  Scope scope_;
  Address checked_to_ = 0;
  Address bad_link_ = 0;
  Address victim_ = 0;
  Address before_victim_ = 0;
  bool is_done_ = false;
  bool reports_links_ = true;
};

}  // namespace heapvet
