#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <span>

#include "ports/posix/preload/system/tasks.hpp"
#include "ports/posix/preload/system/zone.hpp"
#include "protocol/journal.hpp"
#include "runtime/base/actor.hpp"

namespace heapvet::preload {

using journal::Usage;

/// What each site and task holds now, held when the total was highest, and held at each of a
/// bounded number of samples. Time is counted in allocations and frees.
///
/// A peak or a sample copies nothing: an account saves its figures just before its next change.
/// Constant time on average; the caller locks.
class Ledger {
 public:
  struct Account {
    Usage now{};
    Usage total{};
    std::uint64_t most_bytes = 0;
    /// The times of its frees less those of its allocations. Adding back the births of the live
    /// blocks leaves the sum of the freed ones' lifetimes.
    std::uint64_t lifetimes = 0;
    std::uint64_t changed_at = 0;
    Usage saved_at_peak{};
  };

  /// Tasks come first, then sites.
  static constexpr std::uint32_t first_site = std::uint32_t{1} << tasks::id_bits;
  static std::uint32_t owner_of(TaskId task) { return static_cast<std::uint32_t>(task); }
  static std::uint32_t owner_of(SiteId site) {
    return first_site + static_cast<std::uint32_t>(site);
  }

  [[nodiscard]] bool make_room_for(std::size_t site_count) {
    return accounts_.ensure(first_site + site_count);
  }

  /// Returns the time of the block's birth.
  [[gnu::always_inline]] std::uint64_t add(Actor actor, std::size_t bytes) {
    const std::uint64_t time = ++time_;
    const auto add_to = [&](std::uint32_t owner) __attribute__((always_inline)) {
      Account& account = about_to_change(owner);
      account.now += {bytes, 1};
      account.total += {bytes, 1};
      account.lifetimes -= time;
    };
    add_to(owner_of(actor.site));
    add_to(owner_of(actor.task));
    total_ += {bytes, 1};
    last_added_ = actor;
    return time;
  }

  [[gnu::always_inline]] void remove(Actor actor, std::size_t bytes) {
    const std::uint64_t time = ++time_;
    const auto remove_from = [&](std::uint32_t owner) __attribute__((always_inline)) {
      Account& account = about_to_change(owner);
      account.now -= {bytes, 1};
      account.lifetimes += time;
    };
    remove_from(owner_of(actor.site));
    remove_from(owner_of(actor.task));
    total_ -= {bytes, 1};
  }

  /// Call when an operation is complete, so that a block being moved is not counted twice.
  [[gnu::always_inline]] void settle() {
    const auto note_most = [](Account& account) {
      account.most_bytes = std::max(account.most_bytes, account.now.bytes);
    };
    note_most(accounts_[owner_of(last_added_.site)]);
    note_most(accounts_[owner_of(last_added_.task)]);
    if (total_.bytes > peak_.bytes) {
      peak_ = total_;
      marked_at_ = peak_at_ = time_;
    }
    settle_free();
  }

  /// The same for an operation that added nothing.
  [[gnu::always_inline]] void settle_free() {
    if (time_ - sampled_at_ >= stride_) [[unlikely]] {
      take_sample();
    }
  }

  /// Takes the last sample and completes `holdings`. Nothing may be added or removed afterwards.
  void close(std::size_t task_count, std::size_t site_count);

  [[nodiscard]] std::uint64_t time() const { return time_; }
  [[nodiscard]] Usage total() const { return total_; }
  [[nodiscard]] Usage peak() const { return peak_; }
  [[nodiscard]] std::uint64_t peak_at() const { return peak_at_; }

  [[nodiscard]] const Account& account(std::uint32_t owner) const { return accounts_[owner]; }
  [[nodiscard]] Usage now(SiteId site) const { return account(owner_of(site)).now; }

  [[nodiscard]] Usage at_peak(std::uint32_t owner) const {
    const Account& own = account(owner);
    return own.changed_at <= peak_at_ ? own.now : own.saved_at_peak;
  }

  /// The first is of the empty heap at time 0.
  [[nodiscard]] std::span<const journal::Sample> samples() const {
    return std::span{samples_}.first(last_sample_ + 1);
  }

  /// Empty if there were too many to keep.
  [[nodiscard]] std::span<journal::Holding> holdings() const {
    return holdings_.first(has_lost_holdings_ ? 0 : holding_count_);
  }

 private:
  [[gnu::always_inline]] Account& about_to_change(std::uint32_t owner) {
    Account& account = accounts_[owner];
    if (account.changed_at <= marked_at_) [[unlikely]] {
      save(owner);
    }
    account.changed_at = time_;
    return account;
  }

  void save(std::uint32_t owner);
  void take_sample();
  void thin();

  GrowingTable<Account> accounts_;
  std::uint64_t time_ = 0;
  Usage total_{};
  Usage peak_{};
  Actor last_added_;
  std::uint64_t peak_at_ = 0;
  std::uint64_t sampled_at_ = 0;
  /// No earlier than either of those two.
  std::uint64_t marked_at_ = 0;
  std::uint64_t stride_ = 1;
  std::size_t last_sample_ = 0;
  GrowingTable<journal::Holding> holdings_;
  std::size_t holding_count_ = 0;
  bool has_lost_holdings_ = false;
  std::array<journal::Sample, journal::max_samples> samples_{};
};

}  // namespace heapvet::preload
