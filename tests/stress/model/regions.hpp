#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <list>
#include <string>
#include <vector>

#include "esp_heap_caps_init.h"
#include "heapvet.h"
#include "tests/stress/model/dice.hpp"
#include "tests/stress/model/reached.hpp"
#include "tests/stress/model/space.hpp"
#include "tests/stress/model/surroundings.hpp"

namespace heapvet::stress {

using Caps = std::uint32_t;

struct Region {
  Address memory;
  std::size_t memory_bytes;
  Space space;
  Caps caps = 0;
  /// Known only for the regions that the driver added.
  std::array<Caps, 3> by_priority{};
  bool is_added = false;
  /// The low-water mark before monitoring began.
  std::size_t earlier_least = SIZE_MAX;

  [[nodiscard]] bool has(Caps wanted) const { return (caps & wanted) == wanted; }
};

/// The heaps behind heap_caps_*, and their figures.
class Regions {
 public:
  /// Capabilities that no chip has.
  static constexpr Caps own_caps = 0xF << 24;

  Regions() {
    for (const Walked& heap : walk(MALLOC_CAP_INVALID)) {
      all_.push_back(region_of(heap));
    }
    for (Caps cap = 1; cap != MALLOC_CAP_INVALID; cap <<= 1) {
      for (const Walked& heap : walk(cap)) {
        holding(heap.pieces[0].start + bytes_before_data()).caps |= cap;
      }
    }
  }

  /// Newest first.
  [[nodiscard]] const std::list<Region>& all() const { return all_; }

  Region& holding(Address data) {
    const auto region = std::find_if(all_.begin(), all_.end(),
                                     [&](const Region& some) { return some.space.holds(data); });
    REQUIRE(region != all_.end());
    return *region;
  }

  /// Returns whether the library took it.
  bool add(Address start, std::size_t bytes, Dice& dice) {
    std::array<Caps, 3> caps{};
    for (Caps& set : caps) {
      set = static_cast<Caps>(dice.below(16) << 24);
    }
    caps[dice.below(3)] |= MALLOC_CAP_8BIT | MALLOC_CAP_32BIT |
                           (dice.one_in(3) ? Caps{MALLOC_CAP_DEFAULT | MALLOC_CAP_INTERNAL} : 0);
    const esp_err_t result =
        CALL(heap_caps_add_region_with_caps, caps.data(), static_cast<intptr_t>(start),
             static_cast<intptr_t>(start + bytes));
    if (result != ESP_OK) {
      REQUIRE_THAT(result, ==, bytes == 0 ? ESP_ERR_INVALID_ARG : ESP_ERR_INVALID_SIZE);
      REQUIRE_THAT(bytes, <, 128 * word);
      ++reached.refused_region;
      return false;
    }
    Region& region = all_.emplace_front(region_of(walk(MALLOC_CAP_INVALID).at(0)));
    REQUIRE_THAT(region.memory, ==, start);
    REQUIRE_THAT(region.memory_bytes, ==, bytes);
    region.caps = caps[0] | caps[1] | caps[2];
    region.by_priority = caps;
    region.is_added = true;
    return true;
  }

  /// Some of what one region has, and now and then what none has.
  Caps some_caps(Dice& dice) const {
    if (dice.one_in(30)) {
      return dice.one_of<Caps>({0, MALLOC_CAP_INVALID, 1U << dice.below(32), ~Caps{0},
                                MALLOC_CAP_EXEC | MALLOC_CAP_8BIT});
    }
    const Region& region =
        *std::next(all_.begin(), static_cast<std::ptrdiff_t>(dice.below(all_.size())));
    const auto choice = static_cast<Caps>(dice.below(UINT32_MAX) & dice.below(UINT32_MAX));
    const Caps caps = region.caps & choice & (region.is_added && !dice.one_in(4) ? own_caps : ~0U);
    return caps != 0 ? caps : region.caps & (region.is_added ? own_caps : MALLOC_CAP_32BIT);
  }

  [[nodiscard]] std::size_t free_bytes(Caps caps) const {
    std::size_t total = 0;
    for (const Region& region : all_) {
      total += region.has(caps) ? region.space.free_bytes() : 0;
    }
    return total;
  }

  /// No region may have been passed over for `chosen`, which has `caps`. With a quarantine, one
  /// whose room is held back may.
  void expect_first_choice(const Region& chosen, Caps caps, std::size_t size,
                           std::size_t alignment) const {
    if (options.has_quarantine || (caps & own_caps) == 0) {
      return;
    }
    for (std::size_t priority = 0; priority != 3; ++priority) {
      for (const Region& region : all_) {
        if (region.has(caps) && (region.by_priority[priority] & caps) != 0) {
          if (&region == &chosen) {
            return;
          }
          REQUIRE(!region.space.must_serve(size, alignment));
        }
      }
    }
  }

  void monitor(bool starts) {
    if (!starts) {
      REQUIRE_THAT(heap_caps_monitor_local_minimum_free_size_stop(), ==,
                   is_monitoring_ ? ESP_OK : ESP_FAIL);
    } else {
      REQUIRE_THAT(heap_caps_monitor_local_minimum_free_size_start(), ==, ESP_OK);
    }
    for (Region& region : all_) {
      region.earlier_least = std::min(region.earlier_least, region.space.least_bytes);
      region.space.least_bytes = starts ? region.space.unused() : region.earlier_least;
    }
    is_monitoring_ = starts;
  }

  void audit_figures(Caps caps) const {
    std::size_t total = 0;
    for (const Region& region : all_) {
      total += region.has(caps) ? region.memory_bytes : 0;
    }
    REQUIRE_THAT(CALL(heap_caps_get_total_size, caps), ==, total);
    REQUIRE_THAT(heap_caps_get_free_size(caps), ==, free_bytes(caps));
    REQUIRE_THAT(heap_caps_get_minimum_free_size(caps), ==, minimum(caps));
    REQUIRE_THAT(xPortGetFreeHeapSize(), ==, free_bytes(MALLOC_CAP_8BIT));
    REQUIRE_THAT(xPortGetMinimumEverFreeHeapSize(), ==, minimum(MALLOC_CAP_8BIT));
  }

  void audit_info(Caps caps) const {
    multi_heap_info_t info{};
    CALL(heap_caps_get_info, &info, caps);
    const multi_heap_info_t model = info_of(caps);
    expect_info(info, model);
    expect_largest(heap_caps_get_largest_free_block(caps), model.largest_free_block);
  }

  void audit_walk() {
    const std::vector<Walked> heaps = walk(MALLOC_CAP_INVALID);
    REQUIRE_THAT(heaps.size(), ==, all_.size());
    auto region = all_.begin();
    for (const Walked& heap : heaps) {
      (region++)->space.expect_pieces(heap.pieces);
    }
  }

  void audit_text(Caps caps) const {
    const multi_heap_info_t model = info_of(caps);
    CALL(heap_caps_print_heap_info, caps);
    REQUIRE_THAT(count_in_output("Totals:\n    free " + std::to_string(model.total_free_bytes) +
                                 " allocated " + std::to_string(model.total_allocated_bytes) + " "),
                 ==, 1);
    if ((caps & MALLOC_CAP_INVALID) == 0) {
      CALL(heap_caps_dump, caps);
      REQUIRE_THAT(count_in_output("Free: No"), ==, model.allocated_blocks);
      REQUIRE_THAT(count_in_output("Free: Yes"), ==, model.free_blocks);
    }
  }

 private:
  struct Walked {
    walker_heap_into_t memory;
    std::vector<Piece> pieces;
  };

  static std::vector<Walked> walk(Caps caps) {
    std::vector<Walked> heaps;
    heap_caps_walk(
        caps,
        [](walker_heap_into_t heap, walker_block_info_t block, void* data) {
          auto& found = *static_cast<std::vector<Walked>*>(data);
          if (found.empty() || found.back().memory.start != heap.start) {
            found.push_back({heap, {}});
          }
          found.back().pieces.push_back(Piece::from_walk(block.ptr, block.size, block.used));
          return true;
        },
        &heaps);
    return heaps;
  }

  static Region region_of(const Walked& heap) {
    const auto start = static_cast<Address>(heap.memory.start);
    const auto end = static_cast<Address>(heap.memory.end);
    REQUIRE_THAT(heap.pieces.size(), ==, 1);
    REQUIRE_THAT(heap.pieces[0].start, >, start);
    REQUIRE_THAT(heap.pieces[0].start + heap.pieces[0].bytes, <, end);
    return {start, end - start, Space{heap.pieces[0]}};
  }

  /// Added regions count only while monitoring, or where no other matches.
  [[nodiscard]] std::size_t minimum(Caps caps) const {
    const bool chip_matches = std::any_of(all_.begin(), all_.end(), [&](const Region& region) {
      return !region.is_added && region.has(caps);
    });
    std::size_t total = 0;
    for (const Region& region : all_) {
      if (region.has(caps) && (!region.is_added || is_monitoring_ || !chip_matches)) {
        total += usable(region.space.least_bytes);
      }
    }
    return total;
  }

  [[nodiscard]] multi_heap_info_t info_of(Caps caps) const {
    multi_heap_info_t sum{};
    for (const Region& region : all_) {
      if (region.has(caps)) {
        region.space.add_to(sum);
      }
    }
    sum.minimum_free_bytes = minimum(caps);
    return sum;
  }

  std::list<Region> all_;
  bool is_monitoring_ = false;
};

}  // namespace heapvet::stress
