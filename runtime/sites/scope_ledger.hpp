#pragma once

#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>

#include "runtime/base/actor.hpp"
#include "runtime/base/hash.hpp"
#include "runtime/base/word.hpp"

namespace heapvet {

/// The live blocks that were allocated while a scope was open, and each scope's peak. A block
/// belongs to the scopes that began before it. It starts as zeros. Constant time; the caller locks.
template <std::size_t Capacity, std::size_t Scopes>
class ScopeLedger {
 public:
  struct Entry {
    /// Inverted, so that a search for lost blocks finds no pointer here.
    Address hidden_start;
    /// At least the id of each scope that it belongs to; 0 if the entry is spare.
    std::uint32_t epoch;
    std::uint32_t size;
    std::uint16_t site;
    /// In its bucket, or among the spare ones; 0 ends the chain.
    std::uint16_t next;
  };

  struct Scope {
    /// Ids rise; 0 for a slot that is not in use.
    std::uint32_t id;
    std::size_t bytes;
    std::size_t peak_bytes;
    /// Of the allocation that reached the peak.
    SiteId peak_site;
    std::size_t largest_bytes;
    SiteId largest_site;
    bool has_missed_blocks;
  };

  /// Returns 0 if too many are open.
  [[nodiscard]] std::uint32_t open() {
    Scope* scope = find(0);
    if (scope == nullptr) {
      return 0;
    }
    *scope = {};
    return scope->id = ++epoch_;
  }

  /// Returns the epoch of the newest blocks so far. Later ones get a higher one.
  [[nodiscard]] std::uint32_t end_epoch() { return epoch_++; }

  [[nodiscard]] Scope* find(std::uint32_t id) {
    for (Scope& scope : scopes_) {
      if (scope.id == id) {
        return &scope;
      }
    }
    return nullptr;
  }

  [[nodiscard]] bool is_in_open_scope(std::uint32_t epoch) const {
    bool is_in = false;
    for (const Scope& scope : scopes_) {
      is_in = is_in || (scope.id != 0 && scope.id <= epoch);
    }
    return is_in;
  }

  void add(Range data, SiteId site) {
    std::uint16_t index = spare_;
    if (index != 0) {
      spare_ = entries_[index].next;
    } else if (used_ != Capacity) {
      index = ++used_;
    }
    if (index != 0) {
      std::uint16_t& bucket = bucket_of(data.start);
      entries_[index] = {~data.start, epoch_, static_cast<std::uint32_t>(data.size()),
                         static_cast<std::uint16_t>(site), bucket};
      bucket = index;
    }
    for (Scope& scope : scopes_) {
      scope.has_missed_blocks = scope.has_missed_blocks || index == 0;
      scope.bytes += data.size();
      if (scope.bytes > scope.peak_bytes) {
        scope.peak_bytes = scope.bytes;
        scope.peak_site = site;
      }
      if (data.size() > scope.largest_bytes) {
        scope.largest_bytes = data.size();
        scope.largest_site = site;
      }
    }
  }

  /// The newest entry for that address, if there is one.
  void remove(Address data) {
    for (std::size_t index = bucket_of(data); index != 0; index = entries_[index].next) {
      if (entries_[index].hidden_start == ~data) {
        for (Scope& scope : scopes_) {
          scope.bytes -= scope.id <= entries_[index].epoch ? entries_[index].size : 0;
        }
        discard(index);
        return;
      }
    }
  }

  void discard(std::size_t index) {
    Entry& entry = entries_[index];
    std::uint16_t* link = &bucket_of(~entry.hidden_start);
    while (*link != index) {
      link = &entries_[*link].next;
    }
    *link = entry.next;
    entry = {0, 0, 0, 0, spare_};
    spare_ = static_cast<std::uint16_t>(index);
  }

  /// Indexes run from 1 to this.
  [[nodiscard]] std::size_t used() const { return used_; }
  [[nodiscard]] const Entry& operator[](std::size_t index) const { return entries_[index]; }

 private:
  static_assert(Capacity <= UINT16_MAX);

  std::uint16_t& bucket_of(Address data) { return buckets_[spread(data, buckets_.size())]; }

  std::array<Entry, Capacity + 1> entries_{};
  std::array<std::uint16_t, std::bit_ceil(Capacity / 2 + 2)> buckets_{};
  std::array<Scope, Scopes> scopes_{};
  std::uint32_t epoch_ = 0;
  std::uint16_t used_ = 0;
  std::uint16_t spare_ = 0;
};

}  // namespace heapvet
