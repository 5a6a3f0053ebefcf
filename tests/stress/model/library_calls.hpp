#pragma once

#include <array>
#include <bit>
#include <cstdlib>
#include <optional>
#include <utility>

#include "tests/stress/model/library_heap.hpp"

namespace heapvet::stress {

/// Makes each call that allocates or frees, and tells the model what it meant.
class LibraryCalls {
 public:
  LibraryCalls(LibraryHeap& heap, Dice& dice) : heap_(heap), dice_(dice) {}

  void allocate() {
    const std::size_t size = dice_.size();
    switch (dice_.below(12)) {
      case 0:
      case 1:
        return allocate_zeroed();
      case 2:
      case 3:
        return allocate_aligned(size);
      case 4: {
        const Ask ask = preferring(size);
        return judge(ask, CALL(heap_caps_malloc_prefer, size, ask.choice_count, ask.choices[0],
                               ask.choices[1], ask.choices[2]));
      }
      case 5:
        return judge(by_default(size),
                     uses_malloc() ? CALL(malloc, size) : CALL(heap_caps_malloc_default, size));
      default:
        allocate_plainly(size, some_caps());
    }
  }

  void* allocate_plainly(std::size_t size, Caps caps) {
    static constexpr auto sites = []<int... Site>(std::integer_sequence<int, Site...>) {
      return std::array<void* (*)(std::size_t, Caps), sizeof...(Site)>{
          call_from_site<heap_caps_malloc, Site, std::size_t, Caps>...};
    }
    (std::make_integer_sequence<int, 300>{});
    void* result = call_through("heap_caps_malloc", sites[dice_.below(sites.size())], size, caps);
    judge({size, {caps}}, result);
    return result;
  }

  void reallocate() {
    std::optional<Block> old;
    if (heap_.has_blocks() && !dice_.one_in(20)) {
      old = heap_.withdraw(dice_);
    }
    void* pointer = old ? pointer_to(old->contents.data) : nullptr;
    const std::size_t had = old ? old->contents.size : 0;
    const std::size_t size =
        dice_.one_in(2) ? dice_.size() : had - had / 8 + dice_.below(had / 4 + 20);
    if (dice_.one_in(5)) {
      const Ask ask = preferring(size);
      judge(ask,
            CALL(heap_caps_realloc_prefer, pointer, size, ask.choice_count, ask.choices[0],
                 ask.choices[1], ask.choices[2]),
            old);
    } else if (dice_.one_in(5)) {
      judge(by_default(size),
            uses_malloc() ? CALL(realloc, pointer, size)
                          : CALL(heap_caps_realloc_default, pointer, size),
            old);
    } else {
      const Caps own = old ? old->region->caps & ~Caps{MALLOC_CAP_EXEC | MALLOC_CAP_32BIT} : 0;
      const Caps caps = own != 0 && !dice_.one_in(3) ? own : some_caps();
      judge({size, {caps}}, CALL(heap_caps_realloc, pointer, size, caps), old);
    }
  }

  void release() {
    if (!heap_.has_blocks()) {
      heap_caps_free(nullptr);
      return LibraryHeap::judge_refusal(nullptr, 0);
    }
    const Block block = heap_.withdraw(dice_);
    void* pointer = pointer_to(block.contents.data);
    if (dice_.one_in(8)) {
      CALL(heap_caps_aligned_free, pointer);
    } else if (dice_.one_in(4) && uses_malloc()) {
      CALL(free, pointer);
    } else {
      CALL(heap_caps_free, pointer);
    }
    heap_.judge_free(block);
  }

  /// The largest free block is a promise, to malloc too.
  void allocate_largest() {
    const bool is_default = dice_.one_in(4) && internal_limit_ == SIZE_MAX;
    const Caps caps = is_default ? MALLOC_CAP_DEFAULT | MALLOC_CAP_INTERNAL
                                 : (some_caps() & ~Caps{MALLOC_CAP_EXEC}) | MALLOC_CAP_32BIT;
    const std::size_t size = CALL(heap_caps_get_largest_free_block, caps);
    const bool may_fail = size < (is_default ? 128 : 1) || heap_.will_inject();
    if (is_default) {
      void* result = CALL(heap_caps_malloc_default, size);
      judge(by_default(size), result);
      REQUIRE(result != nullptr || may_fail);
    } else {
      REQUIRE(allocate_plainly(size, caps) != nullptr || may_fail);
    }
  }

  void set_internal_limit(std::size_t limit) {
    CALL(heap_caps_malloc_extmem_enable, limit);
    internal_limit_ = limit;
  }

 private:
  static constexpr std::size_t malloc_alignment = alignof(std::max_align_t);

  void judge(const Ask& ask, void* result, const std::optional<Block>& old = std::nullopt) {
    heap_.judge_allocation(ask, result, old, dice_);
  }

  Caps some_caps() { return heap_.regions.some_caps(dice_); }
  bool uses_malloc() { return options.replaces_malloc && dice_.one_in(2); }

  Ask preferring(std::size_t size) {
    return {size, {some_caps(), some_caps(), some_caps()}, dice_.below(4)};
  }

  [[nodiscard]] Ask by_default(std::size_t size, std::size_t alignment = malloc_alignment) const {
    const Caps place = size <= internal_limit_ ? MALLOC_CAP_INTERNAL : MALLOC_CAP_SPIRAM;
    return {size,
            {MALLOC_CAP_DEFAULT | place, MALLOC_CAP_DEFAULT},
            internal_limit_ == SIZE_MAX ? 1U : 2U,
            alignment};
  }

  void allocate_aligned(std::size_t size) {
    const std::size_t alignment = dice_.alignment();
    Ask ask{size, {some_caps()}, 1, alignment};
    void* result = nullptr;
    if (!dice_.one_in(3)) {
      result = CALL(heap_caps_aligned_alloc, alignment, size, ask.choices[0]);
    } else if (uses_malloc()) {
      ask = by_default(size, std::max(alignment, malloc_alignment));
      result = CALL(aligned_alloc, alignment, size);
    } else {
      ask = by_default(size, alignment);
      result = CALL(heap_caps_aligned_alloc_default, alignment, size);
    }
    std::has_single_bit(alignment) ? judge(ask, result) : LibraryHeap::judge_refusal(result, 0);
  }

  void allocate_zeroed() {
    const std::size_t count = dice_.one_in(20) ? dice_.size() : dice_.below(5);
    const std::size_t each = dice_.size();
    const bool overflows = each != 0 && count > SIZE_MAX / each;
    // As in ESP-IDF, no elements count as an overflow.
    bool is_refused = overflows || (count == 0 && each != 0);
    std::size_t callbacks = 1;
    Ask ask{count * each, {some_caps()}};
    void* result = nullptr;
    if (dice_.one_in(4)) {
      ask.alignment = dice_.alignment();
      result = CALL(heap_caps_aligned_calloc, ask.alignment, count, each, ask.choices[0]);
      is_refused = is_refused || !std::has_single_bit(ask.alignment);
      callbacks = 0;
    } else if (dice_.one_in(3)) {
      ask = preferring(ask.size);
      result = CALL(heap_caps_calloc_prefer, count, each, ask.choice_count, ask.choices[0],
                    ask.choices[1], ask.choices[2]);
    } else if (uses_malloc()) {
      ask = by_default(overflows ? SIZE_MAX : ask.size);
      result = CALL(calloc, count, each);
      is_refused = false;
    } else {
      result = CALL(heap_caps_calloc, count, each, ask.choices[0]);
    }
    ask.is_zeroed = true;
    is_refused ? LibraryHeap::judge_refusal(result, callbacks) : judge(ask, result);
  }

  LibraryHeap& heap_;
  Dice& dice_;
  std::size_t internal_limit_ = options.internal_limit;
};

}  // namespace heapvet::stress
