#pragma once

#include <algorithm>
#include <atomic>
#include <cstddef>
#include <cstdint>
#include <span>

#include "runtime/base/actor.hpp"
#include "runtime/base/word.hpp"

namespace heapvet {

/// The blocks that were live when a search for lost ones began, in the caller's memory, and which
/// of them have been reached. `add` and `forget` need the lock; the rest belongs to the one search.
class MarkTable {
 public:
  struct Entry {
    /// Inverted, so that a table that is left lying about points to nothing.
    Address hidden_start;
    /// 0 once the block is freed.
    std::uint32_t size;
    /// The site, until it is reached. Then `reached_flag` and the next entry that waits.
    std::uint32_t state;

    [[nodiscard]] Range data() {
      return {~hidden_start, ~hidden_start + std::atomic_ref{size}.load(std::memory_order_relaxed)};
    }
    [[nodiscard]] bool is_reached() const { return (state & reached_flag) != 0; }
    [[nodiscard]] bool is_unreached() { return !is_reached() && data().size() != 0; }
  };

  constexpr MarkTable() = default;
  explicit MarkTable(std::span<Entry> room) : room_(room) {}

  /// In order of address. What does not fit is only counted.
  void add(Range data, SiteId site) {
    if (offered_++ < room_.size()) {
      room_[count_++] = {~data.start, static_cast<std::uint32_t>(data.size()),
                         static_cast<std::uint32_t>(site)};
    }
  }
  [[nodiscard]] std::size_t offered() const { return offered_; }
  [[nodiscard]] std::span<Entry> entries() const { return room_.first(count_); }

  void forget(Address data) const {
    if (Entry* entry = find(data)) {
      std::atomic_ref{entry->size}.store(0, std::memory_order_relaxed);
    }
  }

  /// The block that `pointer` points into, if it has not been freed. Logarithmic time.
  [[nodiscard]] Entry* find(Address pointer) const {
    if (count_ == 0 || pointer < ~room_[0].hidden_start) {
      return nullptr;
    }
    Entry& entry = *(std::ranges::partition_point(
                         entries(), [&](const Entry& e) { return ~e.hidden_start <= pointer; }) -
                     1);
    return entry.data().contains(pointer) ? &entry : nullptr;
  }

  /// Marks it, and lets it wait to be read. It is not waiting already.
  void reach(Entry& entry) {
    entry.state = reached_flag | waiting_;
    waiting_ = static_cast<std::uint32_t>(&entry - room_.data()) + 1;
  }

  [[nodiscard]] Entry* take_waiting() {
    if (waiting_ == 0) {
      return nullptr;
    }
    Entry& entry = room_[waiting_ - 1];
    waiting_ = entry.state & ~reached_flag;
    return &entry;
  }

  /// Ends the table's use for searching. The result is in order of site.
  [[nodiscard]] std::span<Entry> take_unreached() const {
    std::size_t count = 0;
    for (Entry& entry : entries()) {
      if (entry.is_unreached()) {
        room_[count++] = entry;
      }
    }
    // A heap sort needs no stack.
    std::ranges::make_heap(room_.first(count), {}, &Entry::state);
    std::ranges::sort_heap(room_.first(count), {}, &Entry::state);
    return room_.first(count);
  }

 private:
  static constexpr std::uint32_t reached_flag = std::uint32_t{1} << 31;

  std::span<Entry> room_;
  std::size_t count_ = 0;
  std::size_t offered_ = 0;
  /// An index plus one, or 0.
  std::uint32_t waiting_ = 0;
};

}  // namespace heapvet
