#pragma once

#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <span>

#include "runtime/base/actor.hpp"
#include "runtime/base/hash.hpp"
#include "runtime/base/word.hpp"

namespace heapvet {

/// A chip's call stacks, each stored once with what it holds, in static memory that starts as
/// zeros. Unlike SiteTable's, its shape is known to the compiler. The caller locks.
template <std::size_t Capacity, std::size_t Depth>
class SiteLedger {
 public:
  static constexpr std::size_t capacity = Capacity;

  struct Site {
    /// Innermost first, then zeros. They never change once the id has been given out.
    std::array<Address, Depth> frames;
    std::size_t bytes;
    std::size_t blocks;
    /// Where a search goes on from here; 0 ends it.
    std::size_t next;

    [[nodiscard]] std::span<const Address> stack() const {
      std::size_t depth = 0;
      while (depth != Depth && frames[depth] != 0) {
        ++depth;
      }
      return {frames.data(), depth};
    }
  };

  /// `frames` has at least Depth entries. A stack's hash is its id unless that is taken, and
  /// otherwise the start of a chain that leads to it. Even in a full table, a search looks at two
  /// sites on average.
  [[nodiscard, gnu::always_inline]] SiteId id_of(const Address* frames) {
    Word mixed = frames[0];
    for (std::size_t i = 1; i < Depth; ++i) {
      mixed = 31 * mixed + frames[i];
    }
    std::size_t id = spread_nearby(mixed, Capacity);
    for (; !holds(sites_[id], frames); id = sites_[id].next)
      [[unlikely]] {
        if (sites_[id].next == 0) {
          return add(frames, id);
        }
      }
    return static_cast<SiteId>(id);
  }

  [[gnu::always_inline]] void count_allocated(SiteId id, std::size_t bytes) {
    Site& site = sites_[static_cast<std::size_t>(id)];
    site.bytes += bytes;
    ++site.blocks;
  }

  [[gnu::always_inline]] void count_freed(SiteId id, std::size_t bytes) {
    Site& site = sites_[static_cast<std::size_t>(id)];
    site.bytes -= bytes;
    --site.blocks;
  }

  /// Any id that fits an owner word is safe to ask for.
  [[nodiscard]] const Site& operator[](SiteId id) const {
    return sites_[static_cast<std::size_t>(id)];
  }

 private:
  static_assert(std::has_single_bit(Capacity) && Capacity <= 65536 && Depth != 0);

  [[gnu::always_inline]] static bool holds(const Site& site, const Address* frames) {
    for (std::size_t i = 0; i != Depth; ++i) {
      if (site.frames[i] != frames[i]) {
        return false;
      }
    }
    return true;
  }

  /// `last` ends the stack's chain. Site 0 is `other`, and never gets frames.
  [[gnu::always_inline]] SiteId add(const Address* frames, std::size_t last) {
    std::size_t id = last;
    if (last == 0 || sites_[last].frames[0] != 0) {
      do {
        if (searched_ == Capacity - 1) {
          return SiteId::other;
        }
        id = ++searched_;
      } while (sites_[id].frames[0] != 0);
      sites_[last].next = id;
    }
    for (std::size_t i = 0; i != Depth; ++i) {
      sites_[id].frames[i] = frames[i];
    }
    return static_cast<SiteId>(id);
  }

  std::array<Site, Capacity> sites_{};
  /// Every id up to this is taken.
  std::size_t searched_ = 0;
};

}  // namespace heapvet
