#pragma once

#include <cstddef>
#include <cstdint>
#include <span>

#include "runtime/base/actor.hpp"

namespace heapvet {

struct Usage {
  std::size_t bytes = 0;
  std::size_t blocks = 0;
};

/// What each site holds now, and what it held when the total was highest.
///
/// A new peak copies nothing. It starts an epoch, and each site saves its figures just before its
/// first change in that epoch. Constant time; the caller locks.
class PeakLedger {
 public:
  struct Entry {
    Usage now;
    Usage saved;
    std::uint64_t saved_in_epoch = 0;
  };

  /// One entry for each site, all zeros.
  void attach(std::span<Entry> entries) { entries_ = entries; }

  void add(SiteId site, std::size_t bytes) {
    for (Usage* usage : {&about_to_change(site), &total_}) {
      usage->bytes += bytes;
      ++usage->blocks;
    }
  }

  void remove(SiteId site, std::size_t bytes) {
    for (Usage* usage : {&about_to_change(site), &total_}) {
      usage->bytes -= bytes;
      --usage->blocks;
    }
  }

  /// Call when an operation is complete, so that a block being moved is not counted twice.
  void settle() {
    if (total_.bytes > peak_.bytes) {
      peak_ = total_;
      ++epoch_;
    }
  }

  [[nodiscard]] Usage total() const { return total_; }
  [[nodiscard]] Usage peak() const { return peak_; }

  [[nodiscard]] Usage now(SiteId site) const {
    return entries_[static_cast<std::size_t>(site)].now;
  }

  [[nodiscard]] Usage at_peak(SiteId site) const {
    const Entry& entry = entries_[static_cast<std::size_t>(site)];
    return entry.saved_in_epoch == epoch_ ? entry.saved : entry.now;
  }

 private:
  Usage& about_to_change(SiteId site) {
    Entry& entry = entries_[static_cast<std::size_t>(site)];
    if (entry.saved_in_epoch != epoch_) {
      entry.saved = entry.now;
      entry.saved_in_epoch = epoch_;
    }
    return entry.now;
  }

  std::span<Entry> entries_;
  Usage total_;
  Usage peak_;
  std::uint64_t epoch_ = 0;
};

}  // namespace heapvet
