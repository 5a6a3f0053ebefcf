#pragma once

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>

#include "runtime/base/actor.hpp"
#include "runtime/base/word.hpp"

namespace heapvet {

/// Return addresses, innermost first.
using Frames = std::span<const Address>;

/// Stores each call stack once, in the caller's memory, and names it by a small id.
///
/// Entries are only ever added, and each is complete before the index points to it, so `find` needs
/// no lock. A search gives up after `max_probes` slots, which bounds its time. A stack that cannot
/// be placed is SiteId::other.
template <class Slot>
class SiteTable {
 public:
  static constexpr std::size_t max_probes = 32;

  /// Both spans hold zeros. `index` has a power of two of slots, at least twice the capacity.
  /// `frames` has `depth` addresses for each site, `other` included, and so sets the capacity.
  constexpr void attach(std::span<Slot> index, std::span<Address> frames, std::size_t depth) {
    index_ = index;
    frames_ = frames.data();
    depth_ = depth;
    capacity_ = frames.size() / depth;
    count_ = 1;
  }

  /// `stack` has at most `depth` frames, none of them 0.
  [[nodiscard, gnu::always_inline]] std::optional<SiteId> find(Frames stack) const {
    const std::size_t home = hash(stack);
    for (std::size_t probe = 0; probe != max_probes; ++probe) {
      const Slot site = std::atomic_ref{slot_at(home + probe)}.load(std::memory_order_acquire);
      if (site == 0) {
        return std::nullopt;
      }
      if (site >= first_current_ && holds(site, stack)) {
        return SiteId{site};
      }
    }
    return SiteId::other;
  }

  /// Finds the stack or adds it. The caller locks.
  [[nodiscard]] SiteId add(Frames stack) {
    if (const std::optional<SiteId> known = find(stack)) {
      return *known;
    }
    if (is_full() || stack.empty()) {
      return SiteId::other;
    }
    const auto site = static_cast<Slot>(count_++);
    for (std::size_t i = 0; i != stack.size(); ++i) {
      frames_[site * depth_ + i] = stack[i];
    }
    std::size_t at = hash(stack);
    while (slot_at(at) != 0) {
      ++at;
    }
    std::atomic_ref{slot_at(at)}.store(site, std::memory_order_release);
    return SiteId{site};
  }

  /// Empty for `other`.
  [[nodiscard]] Frames stack_of(SiteId site) const {
    const Address* frames = frames_ + static_cast<std::size_t>(site) * depth_;
    std::size_t count = 0;
    while (count != depth_ && frames[count] != 0) {
      ++count;
    }
    return {frames, count};
  }

  /// Replaces each frame by `change(frame)`. The site keeps its id and its place in the index, so
  /// the old stack is not found any more. The caller locks.
  template <class Change>
  void rewrite(SiteId site, Change&& change) {
    Address* frames = frames_ + static_cast<std::size_t>(site) * depth_;
    for (std::size_t i = 0; i != depth_ && frames[i] != 0; ++i) {
      frames[i] = change(frames[i]);
    }
  }

  /// From now on every stack gets a new id, which tells later blocks from earlier ones.
  void start_generation() { first_current_ = count_; }
  [[nodiscard]] bool is_current(SiteId site) const {
    return static_cast<std::size_t>(site) >= first_current_;
  }

  /// Ids run from 0 up to this.
  [[nodiscard]] std::size_t count() const { return count_; }
  [[nodiscard]] std::size_t depth() const { return depth_; }
  [[nodiscard]] bool is_full() const { return count_ >= capacity_; }

 private:
  [[nodiscard, gnu::always_inline]] std::size_t hash(Frames stack) const {
    constexpr auto spreader = static_cast<Word>(0x9E3779B97F4A7C15ULL >> (64 - word_bits)) | 1;
    Word mixed = first_current_;
    for (const Address frame : stack) {
      mixed = std::rotl(mixed, 7) + frame;
    }
    return (mixed * spreader) >> (word_bits / 2);
  }

  [[nodiscard, gnu::always_inline]] Slot& slot_at(std::size_t at) const {
    return index_[at & (index_.size() - 1)];
  }

  [[nodiscard, gnu::always_inline]] bool holds(std::size_t site, Frames stack) const {
    const Address* frames = frames_ + site * depth_;
    for (std::size_t i = 0; i != stack.size(); ++i) {
      if (frames[i] != stack[i]) {
        return false;
      }
    }
    return stack.size() == depth_ || frames[stack.size()] == 0;
  }

  std::span<Slot> index_;
  Address* frames_ = nullptr;
  std::size_t depth_ = 0;
  std::size_t capacity_ = 0;
  std::size_t count_ = 0;
  std::size_t first_current_ = 0;
};

}  // namespace heapvet
