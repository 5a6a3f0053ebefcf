#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <optional>
#include <vector>

#include "tests/stress/model/contents.hpp"
#include "tests/stress/model/regions.hpp"
#include "tests/stress/model/scopes.hpp"
#include "tests/stress/model/sites.hpp"
#include "tests/stress/model/tasks.hpp"
#include "tests/stress/model/trace.hpp"

namespace heapvet::stress {

/// What a call asked for, whichever function it went through.
struct Ask {
  std::size_t size = 0;
  /// The sets of capabilities to try in turn.
  std::array<Caps, 3> choices{};
  std::size_t choice_count = 1;
  std::size_t alignment = 1;
  bool is_zeroed = false;
};

struct Block {
  Contents contents;
  Region* region = nullptr;
  /// Header included.
  std::size_t bytes = 0;
  Address site = 0;
  Task* task = nullptr;
  std::size_t age = 0;
};

/// The blocks that the program holds of the heap behind heap_caps_*. Each `judge_` function follows
/// one call of the library, and brings the models of the aids up to date.
class LibraryHeap {
 public:
  Regions regions;
  Sites sites;
  Tasks tasks;
  Scopes scopes;
  Trace trace;

  [[nodiscard]] bool has_blocks() const { return !blocks_.empty(); }
  [[nodiscard]] const Block& some_block(Dice& dice) const {
    return blocks_[dice.below(blocks_.size())];
  }

  /// Takes a block out of the list, for a call that frees or replaces it.
  Block withdraw(Dice& dice) {
    std::swap(blocks_[dice.below(blocks_.size())], blocks_.back());
    return withdraw_newest();
  }

  Block withdraw_newest() {
    const Block block = blocks_.back();
    blocks_.pop_back();
    block.contents.expect_kept();
    return block;
  }

  void put_back(const Block& block) { blocks_.push_back(block); }

  void inject_failure(std::size_t nth) {
    REQUIRE(CALL(heapvet_fail_allocation, nth));
    failing_call_ = nth;
    calls_ = 0;
  }
  [[nodiscard]] bool will_inject() const { return calls_ + 1 == failing_call_; }

  /// For a call that is turned down before it asks for memory.
  static void judge_refusal(const void* result, std::size_t callbacks) {
    REQUIRE(result == nullptr);
    expect_heard(0, 0, callbacks);
  }

  void judge_free(const Block& block) {
    sites.note_latest_call();
    trace.on_freed(block.contents.data);
    forget(block);
    REQUIRE(!options.has_hooks || surroundings.freed.pointer == block.contents.data);
    expect_heard(0, 1, 0);
    REQUIRE_THAT(heap_caps_get_free_size(0), ==, regions.free_bytes(0));
  }

  /// `old` is what a realloc was given.
  void judge_allocation(const Ask& ask, void* result, const std::optional<Block>& old, Dice& dice) {
    if (ask.size == 0) {
      REQUIRE(result == nullptr);
      return old ? judge_free(*old) : judge_refusal(result, 0);
    }
    sites.note_latest_call();
    const bool is_injected = ++calls_ == failing_call_;
    REQUIRE_THAT(heapvet_count_allocations(), ==, calls_);
    if (result == nullptr) {
      judge_failure(ask, old, is_injected);
    } else {
      REQUIRE(!is_injected);
      judge_success(ask, address_of(result), old, dice);
    }
    REQUIRE_THAT(heap_caps_get_free_size(0), ==, regions.free_bytes(0));
  }

  /// What the library says of an address anywhere in the block.
  void audit_block(const Block& block, Dice& dice) const {
    void* inside = pointer_to(block.contents.data + dice.below(block.contents.size));
    heapvet_block_t found{};
    REQUIRE(CALL(heapvet_find_block, inside, &found));
    REQUIRE_THAT(address_of(found.address), ==, block.contents.data);
    REQUIRE_THAT(found.size, ==, block.contents.size);
    REQUIRE(!found.is_freed);
    sites.expect_stack(found.allocated_by.stack, block.site);
    Tasks::expect_name(found.allocated_by.task, *block.task);
    REQUIRE_THAT(heap_caps_get_containing_block_size(inside), ==, block.contents.size);
  }

  void audit_contents() const {
    for (const Block& block : blocks_) {
      block.contents.expect_kept();
    }
  }

  void audit_tasks() { tasks.audit(usable_bytes_); }

 private:
  /// What a set of capabilities means to the heap. No region has MALLOC_CAP_INVALID.
  static Caps effective(Caps caps) {
    const bool is_code = (caps & MALLOC_CAP_EXEC) != 0;
    if (caps == 0 || (is_code && (caps & (MALLOC_CAP_8BIT | MALLOC_CAP_DMA)) != 0)) {
      return MALLOC_CAP_INVALID;
    }
    return is_code ? caps | MALLOC_CAP_32BIT : caps;
  }

  static void expect_heard(std::size_t allocated, std::size_t freed, std::size_t failed) {
    REQUIRE_THAT(surroundings.allocated.count, ==, options.has_hooks ? allocated : 0);
    REQUIRE_THAT(surroundings.freed.count, ==, options.has_hooks ? freed : 0);
    REQUIRE_THAT(surroundings.failed.count, ==, failed);
    surroundings.allocated = surroundings.freed = surroundings.failed = {};
  }

  void expect_no_room(const Ask& ask, Caps choice, const std::optional<Block>& old) const {
    for (const Region& region : regions.all()) {
      if (region.has(effective(choice))) {
        REQUIRE(!region.space.must_serve(ask.size, ask.alignment));
        const bool could_stay = old && old->region == &region && ask.size <= old->contents.size &&
                                old->contents.data % ask.alignment == 0;
        REQUIRE(!could_stay);
      }
    }
  }

  void judge_failure(const Ask& ask, const std::optional<Block>& old, bool is_injected) {
    for (std::size_t i = 0; i != ask.choice_count && !is_injected; ++i) {
      expect_no_room(ask, ask.choices[i], old);
    }
    REQUIRE_THAT(surroundings.failed.size, ==, ask.size);
    REQUIRE_THAT(surroundings.failed.caps, ==,
                 ask.choice_count != 0 ? ask.choices[ask.choice_count - 1] : MALLOC_CAP_DEFAULT);
    expect_heard(0, 0, 1);
    if (old) {
      old->contents.expect_kept();
      blocks_.push_back(*old);
    }
    reached.exhaustion +=
        !is_injected && ask.size < 100 && (ask.choices[0] & Regions::own_caps) != 0;
  }

  void judge_success(const Ask& ask, Address data, const std::optional<Block>& old, Dice& dice) {
    Block block{{}, &regions.holding(data), 0, surroundings.site};
    Space& space = block.region->space;
    const bool stays = old && old->contents.data == data;
    const Caps choice = choice_served(ask, *block.region, old, stays);
    const std::size_t size =
        (effective(choice) & MALLOC_CAP_32BIT) != 0 ? round_up(ask.size, 4) : ask.size;
    REQUIRE_THAT(data % ask.alignment, ==, 0);
    if (!stays) {
      regions.expect_first_choice(*block.region, effective(choice), size, ask.alignment);
    }

    // A block that moves is held twice for a moment, which the peaks and the minimum show.
    if (stays) {
      forget(*old);
    }
    const bool has_moved_within = old && !stays && old->region == block.region;
    std::size_t free_now = heap_caps_get_free_size(0) - regions.free_bytes(0) + space.free_bytes();
    if (has_moved_within) {
      free_now = usable(free_now + overhead() - old->bytes);
    } else if (old && !stays) {
      free_now -=
          usable(old->region->space.unused() + old->bytes) - old->region->space.free_bytes();
    }
    block.bytes = space.take(data, size, stays ? 1 : ask.alignment, free_now);
    const std::size_t usable_size = options.has_owner ? size : block.bytes - word;
    REQUIRE_THAT(heap_caps_get_allocated_size(pointer_to(data)), ==, usable_size);
    (old ? old->contents : Contents{}).expect_successor(data, size, ask.is_zeroed);
    block.contents.write(data, usable_size, dice);
    remember(block);
    if (old) {
      trace.on_freed(old->contents.data);
    }
    trace.on_allocated(data, ask.size);
    if (old && !stays) {
      forget(*old);
    }
    expect_hooks(ask, choice, block, old);
  }

  /// The first choice that the region has. Those before it must have had no room. As in ESP-IDF, a
  /// realloc that asks for no capability is content with the block's place.
  Caps choice_served(const Ask& ask, const Region& region, const std::optional<Block>& old,
                     bool stays) const {
    const auto is_served = [&](Caps caps) {
      return caps == 0 ? stays : region.has(effective(caps));
    };
    std::size_t index = 0;
    for (; index != ask.choice_count && !is_served(ask.choices[index]); ++index) {
      expect_no_room(ask, ask.choices[index], old);
    }
    REQUIRE_THAT(index, <, ask.choice_count);
    return ask.choices[index];
  }

  static void expect_hooks(const Ask& ask, Caps choice, const Block& block,
                           const std::optional<Block>& old) {
    const bool has_left_region = old && old->region != block.region;
    if (options.has_hooks) {
      REQUIRE_THAT(surroundings.allocated.pointer, ==, block.contents.data);
      REQUIRE_THAT(surroundings.allocated.size, ==, ask.size);
      REQUIRE_THAT(surroundings.allocated.caps, ==, choice);
      REQUIRE_THAT(surroundings.freed.pointer, ==, has_left_region ? old->contents.data : 0);
    }
    expect_heard(1, has_left_region ? 1 : 0, 0);
  }

  void remember(Block& block) {
    sites.on_allocated(block.site, block.contents.size);
    block.task = tasks.on_allocated(block.contents.data, block.bytes - word);
    block.age = scopes.on_allocated(block.contents.size);
    usable_bytes_ += block.contents.size;
    blocks_.push_back(block);
  }

  void forget(const Block& block) {
    block.region->space.give_back(block.contents.data);
    sites.on_freed(block.site, block.contents.size);
    block.task->bytes -= block.bytes - word;
    scopes.on_freed(block.age, block.contents.size);
    usable_bytes_ -= block.contents.size;
  }

  std::vector<Block> blocks_;
  std::size_t usable_bytes_ = 0;
  std::size_t calls_ = 0;
  std::size_t failing_call_ = 0;
};

}  // namespace heapvet::stress
