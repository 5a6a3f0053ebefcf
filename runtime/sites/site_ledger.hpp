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
    /// In its bucket; 0 ends the chain.
    std::uint16_t next;

    [[nodiscard]] std::span<const Address> stack() const {
      std::size_t depth = 0;
      while (depth != Depth && frames[depth] != 0) {
        ++depth;
      }
      return {frames.data(), depth};
    }
  };

  /// `frames` has at least Depth entries. A chain is one site long on average.
  [[nodiscard, gnu::always_inline]] SiteId id_of(const Address* frames) {
    Word mixed = frames[0];
    for (std::size_t i = 1; i < Depth; ++i) {
      mixed = 31 * mixed + frames[i];
    }
    std::uint16_t& bucket = buckets_[spread_nearby(mixed, Capacity)];
    std::size_t id = bucket;
    // Site 0 ends every chain. It has no frames, and so matches only an empty stack.
    for (; !holds(sites_[id], frames); id = sites_[id].next)
      [[unlikely]] {
        if (id == 0) {
          return add(frames, bucket);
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

  [[gnu::always_inline]] SiteId add(const Address* frames, std::uint16_t& bucket) {
    if (last_id_ == Capacity - 1) {
      return SiteId::other;
    }
    Site& site = sites_[++last_id_];
    for (std::size_t i = 0; i != Depth; ++i) {
      site.frames[i] = frames[i];
    }
    site.next = bucket;
    bucket = last_id_;
    return SiteId{last_id_};
  }

  std::uint16_t last_id_ = 0;
  std::array<std::uint16_t, Capacity> buckets_{};
  std::array<Site, Capacity> sites_{};
};

}  // namespace heapvet
