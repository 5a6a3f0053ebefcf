#pragma once

#include <bit>
#include <optional>
#include <vector>

#include "multi_heap.h"
#include "tests/runtime/harness/fenced_memory.hpp"
#include "tests/stress/model/contents.hpp"
#include "tests/stress/model/reached.hpp"
#include "tests/stress/model/space.hpp"
#include "tests/stress/model/surroundings.hpp"

namespace heapvet::stress {

/// A heap of multi_heap_register's, its calls and its model.
class OwnHeap {
 public:
  OwnHeap(std::size_t bytes, Dice& dice)
      : dice_(dice),
        memory_(bytes, dice.below(2 * word)),
        heap_(CALL(multi_heap_register, memory_.start(), bytes)) {
    if (heap_ == nullptr) {
      REQUIRE_THAT(bytes, <, 128 * word);
      ++reached.refused_region;
      return;
    }
    const std::vector<Piece> pieces = walk();
    REQUIRE_THAT(pieces.size(), ==, 1);
    space_.emplace(pieces[0]);
    multi_heap_set_lock(heap_, dice.one_in(2) ? this : nullptr);
  }

  [[nodiscard]] bool exists() const { return heap_ != nullptr; }

  void operate() {
    const std::size_t choice = dice_.below(100);
    if (choice < 45 || blocks_.empty()) {
      allocate();
    } else if (choice < 62) {
      reallocate();
    } else if (choice < 96) {
      release();
    } else if (choice < 98) {
      move_minimum();
    } else {
      audit();
    }
    REQUIRE_THAT(multi_heap_free_size(heap_), ==, space_->free_bytes());
    REQUIRE_THAT(multi_heap_minimum_free_size(heap_), ==, usable(space_->least_bytes));
  }

  /// Frees every block, after which one request must get all of the memory.
  void finish() {
    if (exists()) {
      while (!blocks_.empty()) {
        release();
      }
      audit();
      REQUIRE(CALL(multi_heap_malloc, heap_, space_->free_bytes()) != nullptr);
    }
    REQUIRE(memory_.has_clean_margins());
  }

 private:
  struct OwnBlock {
    Contents contents;
    std::size_t bytes = 0;
  };

  void allocate() {
    const std::size_t size = dice_.size();
    const std::size_t alignment = dice_.one_in(3) ? dice_.alignment() : 1;
    const std::size_t offset = alignment != 1 && dice_.one_in(2) ? dice_.below(40) * word : 0;
    void* result = offset != 0 ? CALL(multi_heap_aligned_alloc_offs, heap_, size, alignment, offset)
                   : alignment != 1 ? CALL(multi_heap_aligned_alloc, heap_, size, alignment)
                                    : CALL(multi_heap_malloc, heap_, size);
    if (size == 0 || !std::has_single_bit(alignment)) {
      REQUIRE(result == nullptr);
    } else if (result == nullptr) {
      REQUIRE(!space_->must_serve(size, alignment));
    } else {
      REQUIRE_THAT((address_of(result) + offset) % alignment, ==, 0);
      adopt(result, size, alignment, multi_heap_free_size(heap_), {});
    }
  }

  void reallocate() {
    const OwnBlock old = withdraw();
    const std::size_t had = old.contents.size;
    const std::size_t size = dice_.one_in(2) ? dice_.size() : dice_.below(had + had / 2 + 20);
    void* result = CALL(multi_heap_realloc, heap_, pointer_to(old.contents.data), size);
    if (size == 0) {
      REQUIRE(result == nullptr);
      space_->give_back(old.contents.data);
    } else if (result == nullptr) {
      REQUIRE(size > had && !space_->must_serve(size, 1));
      blocks_.push_back(old);
    } else if (address_of(result) == old.contents.data) {
      space_->give_back(old.contents.data);
      adopt(result, size, 1, multi_heap_free_size(heap_), old.contents);
    } else {
      REQUIRE_THAT(size, >, had);
      adopt(result, size, 1, usable(multi_heap_free_size(heap_) + overhead() - old.bytes),
            old.contents);
      space_->give_back(old.contents.data);
    }
  }

  void release() {
    const Address data = withdraw().contents.data;
    dice_.one_in(8) ? CALL(multi_heap_aligned_free, heap_, pointer_to(data))
                    : CALL(multi_heap_free, heap_, pointer_to(data));
    space_->give_back(data);
  }

  void adopt(void* result, std::size_t size, std::size_t alignment, std::size_t free_now,
             const Contents& old) {
    OwnBlock block{{}, space_->take(address_of(result), size, alignment, free_now)};
    const std::size_t usable_size = options.has_owner ? size : block.bytes - word;
    REQUIRE_THAT(multi_heap_get_allocated_size(heap_, result), ==, usable_size);
    REQUIRE_THAT(multi_heap_get_full_block_size(heap_, result), ==, block.bytes - word);
    old.expect_successor(address_of(result), size, false);
    block.contents.write(address_of(result), usable_size, dice_);
    blocks_.push_back(block);
  }

  OwnBlock withdraw() {
    std::swap(blocks_[dice_.below(blocks_.size())], blocks_.back());
    const OwnBlock block = blocks_.back();
    blocks_.pop_back();
    block.contents.expect_kept();
    return block;
  }

  void move_minimum() {
    if (dice_.one_in(2)) {
      REQUIRE_THAT(CALL(multi_heap_reset_minimum_free_bytes, heap_), ==,
                   usable(space_->least_bytes));
      space_->least_bytes = space_->unused();
    } else {
      const std::size_t minimum = dice_.below(memory_.size());
      CALL(multi_heap_restore_minimum_free_bytes, heap_, minimum);
      space_->least_bytes = std::min(space_->least_bytes, minimum + overhead());
    }
  }

  void audit() {
    REQUIRE(CALL(multi_heap_check, heap_, true));
    space_->expect_pieces(walk());
    multi_heap_info_t info{};
    multi_heap_info_t model{};
    multi_heap_get_info(heap_, &info);
    space_->add_to(model);
    model.minimum_free_bytes = usable(space_->least_bytes);
    expect_info(info, model);
    multi_heap_dump(heap_);
    REQUIRE_THAT(count_in_output("Free: No"), ==, blocks_.size());
    if (!blocks_.empty()) {
      const Contents& some = blocks_[dice_.below(blocks_.size())].contents;
      void* inside = pointer_to(some.data + dice_.below(some.size));
      REQUIRE_THAT(address_of(multi_heap_find_containing_block(heap_, inside)), ==, some.data);
    }
  }

  [[nodiscard]] std::vector<Piece> walk() const {
    std::vector<Piece> pieces;
    multi_heap_walk(
        heap_,
        [](void* block, std::size_t size, int is_used, void* data) {
          static_cast<std::vector<Piece>*>(data)->push_back(
              Piece::from_walk(block, size, is_used != 0));
          return true;
        },
        &pieces);
    return pieces;
  }

  Dice& dice_;
  test::FencedMemory memory_;
  multi_heap_handle_t heap_;
  std::optional<Space> space_;
  std::vector<OwnBlock> blocks_;
};

}  // namespace heapvet::stress
