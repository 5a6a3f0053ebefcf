// Follows what each site and each task holds, through a trace's events or from one dump to the
// next.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <vector>

#include "tool/model/profile.hpp"

namespace heapvet::analysis {

/// Its memory follows the owners, not the changes. A change takes constant time, amortized.
class UsageHistory {
 public:
  /// The timeline has the highest and the last moment of each slot.
  static constexpr std::size_t most_slots = 500;
  /// At any moment, smaller owners than these are not told apart.
  static constexpr std::size_t most_followed = 512;

  /// Small, dense numbers.
  struct Owners {
    std::uint32_t site = 0;
    std::uint32_t task = 0;
  };

  /// The calls from here to end_change() make one moment. `position` is in any unit that rises.
  void begin_change(double position, std::optional<double> seconds);
  void add(Owners owners, model::Usage usage);
  void remove(Owners owners, std::uint64_t size_bytes, double lifetime);
  /// Counts a block that came and went unseen.
  void add_freed(Owners owners, std::uint64_t size_bytes);
  /// Starts a dump, which replaces what is held and the totals.
  void clear();
  void end_change();
  /// The timeline breaks between the moments before this call and those after it.
  void note_restart() { ++restarts_; }

  [[nodiscard]] std::uint64_t changes() const { return changes_; }
  [[nodiscard]] model::Usage peak() const { return peak_; }
  /// Whether every moment has its seconds, and they never go back.
  [[nodiscard]] bool is_timed() const { return is_timed_; }

  /// By the owners' numbers. Nothing for a number that never had a block.
  using Activities = std::vector<std::optional<model::Activity>>;
  [[nodiscard]] Activities sites() const { return activities_of(sites_); }
  [[nodiscard]] Activities tasks() const { return activities_of(tasks_); }

  /// Against the seconds, or else the positions. The series' owners are the numbers given here.
  [[nodiscard]] model::Timeline timeline(bool is_in_seconds) const;

 private:
  /// What an account held at a moment that turned out to matter. It is copied only when the account
  /// next changes, so that a new high costs nothing for each owner.
  struct Frozen {
    std::uint64_t change = 0;
    model::Usage usage{};
  };

  struct Account {
    model::Usage live{};
    model::Usage total{};
    std::uint64_t most_bytes = 0;
    std::uint64_t lifetimes = 0;
    double lifetime_sum = 0;
    Frozen at_peak{};
    Frozen at_high{};
    bool is_used = false;
    /// It has changed since the last clear().
    bool is_open = false;

    [[nodiscard]] model::Usage held_at(const Frozen& frozen, std::uint64_t change) const {
      return frozen.change == change ? frozen.usage : live;
    }
  };
  using Accounts = std::vector<Account>;

  struct Share {
    std::uint32_t owner = 0;
    std::uint64_t bytes = 0;
  };

  struct Point {
    std::uint64_t change = 0;
    double position = 0;
    double seconds = 0;
    std::uint64_t restarts = 0;
    std::uint64_t bytes = 0;
  };

  struct Moment {
    Point point{};
    std::vector<Share> sites{};
    std::vector<Share> tasks{};
  };

  struct Slot {
    Moment high{};
    Moment last{};
  };

  void freeze(Account& account) const;
  template <class Change>
  void change_accounts(Owners owners, Change change);
  [[nodiscard]] Activities activities_of(const Accounts& accounts) const;
  [[nodiscard]] static std::vector<Share> shares_of(const Accounts& accounts, std::uint64_t change);
  [[nodiscard]] static std::vector<model::Series> series_of(
      const Accounts& accounts, const std::vector<const Moment*>& moments,
      std::vector<Share> Moment::*shares);
  [[nodiscard]] Slot open_slot() const;
  [[nodiscard]] double slot_end(double position) const;
  void coarsen();

  Accounts sites_;
  Accounts tasks_;
  /// The owners whose accounts are open, so that a dump costs nothing for those of older dumps.
  std::vector<std::uint32_t> open_sites_;
  std::vector<std::uint32_t> open_tasks_;
  model::Usage held_;
  model::Usage peak_;
  std::uint64_t changes_ = 0;
  std::uint64_t peak_change_ = 0;
  std::uint64_t restarts_ = 0;
  bool is_timed_ = true;

  std::vector<Slot> slots_;
  /// Of the open slot. `high_.change` is 0 until its first change has ended.
  Point high_;
  Point last_;
  double open_until_ = 0;
  /// 0 while each position has a slot of its own.
  double slot_length_ = 0;
};

}  // namespace heapvet::analysis
