#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

#include "runtime/base/actor.hpp"
#include "runtime/base/word.hpp"

namespace heapvet {

/// What each task holds, in all and in each heap that it has used. It starts as zeros.
/// The time goes with the number of those heaps; the caller locks.
template <std::size_t Tasks>
class TaskLedger {
 public:
  struct Usage {
    std::size_t bytes;
    std::size_t peak_bytes;

    [[gnu::always_inline]] void add(std::size_t more) {
      bytes += more;
      if (bytes > peak_bytes) {
        peak_bytes = bytes;
      }
    }
  };

  struct Share {
    Address pool;
    Usage usage;
    std::size_t blocks;
    Share* next;
  };

  struct Account {
    Usage usage;
    /// In order of first use.
    Share* shares;
    /// A share could not be had. No later one is made, as it would miss blocks that are then freed.
    bool lacks_shares;
  };

  [[gnu::always_inline]] void count_allocated(TaskId task, Address pool, std::size_t bytes) {
    Account& account = accounts_[static_cast<std::size_t>(task)];
    account.usage.add(bytes);
    Share* share = share_in(account, pool);
    if (share != nullptr || (share = add_share(account, pool)) != nullptr) [[likely]] {
      share->usage.add(bytes);
      ++share->blocks;
    }
  }

  [[gnu::always_inline]] void count_freed(TaskId task, Address pool, std::size_t bytes) {
    Account& account = accounts_[static_cast<std::size_t>(task)];
    account.usage.bytes -= bytes;
    if (Share* share = share_in(account, pool)) [[likely]] {
      share->usage.bytes -= bytes;
      --share->blocks;
    }
  }

  /// For an id that goes to a new task.
  void close(TaskId task) {
    Account& account = accounts_[static_cast<std::size_t>(task)];
    while (Share* share = account.shares) {
      account.shares = share->next;
      share->next = spare_;
      spare_ = share;
    }
    account = {};
  }

  [[nodiscard]] const Account& operator[](TaskId task) const {
    return accounts_[static_cast<std::size_t>(task)];
  }

 private:
  static constexpr std::size_t shares_per_task = 4;

  [[gnu::always_inline]] static Share* share_in(const Account& account, Address pool) {
    Share* share = account.shares;
    while (share != nullptr && share->pool != pool) {
      share = share->next;
    }
    return share;
  }

  [[gnu::always_inline]] Share* add_share(Account& account, Address pool) {
    if (account.lacks_shares || (spare_ == nullptr && used_ == shares_.size())) {
      account.lacks_shares = true;
      return nullptr;
    }
    Share* share = spare_ != nullptr ? spare_ : &shares_[used_++];
    spare_ = share->next;
    *share = {pool, {}, 0, nullptr};
    Share** link = &account.shares;
    while (*link != nullptr) {
      link = &(*link)->next;
    }
    *link = share;
    return share;
  }

  std::array<Account, Tasks> accounts_{};
  std::array<Share, shares_per_task * Tasks> shares_{};
  std::size_t used_ = 0;
  Share* spare_ = nullptr;
};

}  // namespace heapvet
