// The reference copies every account at every moment.
#include "ports/posix/preload/profile/ledger.hpp"

#include <gtest/gtest.h>

#include <array>
#include <bit>
#include <map>
#include <random>
#include <vector>

namespace heapvet::preload {
namespace {

constexpr std::uint32_t site_count = 7;
constexpr std::uint32_t task_count = 3;

/// By owner.
using Figures = std::map<std::uint32_t, std::uint64_t>;

struct Held {
  Actor actor;
  std::size_t bytes = 0;
  std::uint64_t birth = 0;

  [[nodiscard]] std::array<std::uint32_t, 2> owners() const {
    return {Ledger::owner_of(actor.site), Ledger::owner_of(actor.task)};
  }
};

class LedgerHistory : public testing::Test {
 protected:
  void add() {
    // Later sites are rare, and so stay as they are through many samples.
    const auto site =
        static_cast<std::uint32_t>(std::countr_zero(random_() | 1U << (site_count - 1)));
    Held block{{SiteId{site}, static_cast<TaskId>(random_() % task_count)}, 1 + random_() % 100};
    block.birth = ledger.add(block.actor, block.bytes);
    for (const std::uint32_t owner : block.owners()) {
      now_[owner] += block.bytes;
    }
    total_ += block.bytes;
    live_.push_back(block);
  }

  void remove(std::size_t index) {
    const Held block = live_[index];
    live_.erase(live_.begin() + static_cast<std::ptrdiff_t>(index));
    ledger.remove(block.actor, block.bytes);
    for (const std::uint32_t owner : block.owners()) {
      now_[owner] -= block.bytes;
      lifetimes_[owner] += ledger.time() - block.birth;
    }
    total_ -= block.bytes;
  }

  /// An allocation, a free or a move.
  void step() {
    const std::size_t count = live_.size();
    const std::size_t choice = count == 0 ? 0 : random_() % 3;
    if (choice != 1) {
      add();
    }
    if (choice != 0) {
      remove(random_() % count);
    }
    choice == 1 ? ledger.settle_free() : ledger.settle();
    history_[ledger.time()] = now_;
    if (total_ > peak_) {
      peak_ = total_;
      at_peak_ = now_;
    }
    for (const auto& [owner, bytes] : now_) {
      most_[owner] = std::max(most_[owner], bytes);
    }
  }

  void expect_accounts() {
    for (const Held& block : live_) {
      for (const std::uint32_t owner : block.owners()) {
        lifetimes_[owner] -= block.birth;
      }
    }
    for (const auto& [owner, bytes] : now_) {
      EXPECT_EQ(ledger.account(owner).now.bytes, bytes);
      EXPECT_EQ(ledger.account(owner).most_bytes, most_[owner]);
      EXPECT_EQ(ledger.account(owner).lifetimes, lifetimes_[owner]);
      EXPECT_EQ(ledger.at_peak(owner).bytes, at_peak_[owner]);
    }
  }

  void expect_samples() {
    std::vector<Figures> sampled(ledger.samples().size());
    for (const journal::Holding& holding : ledger.holdings()) {
      for (std::size_t at = holding.first_sample; at != holding.end_sample; ++at) {
        sampled.at(at)[holding.owner] += holding.bytes;
      }
    }
    for (std::size_t at = 1; at != sampled.size(); ++at) {
      Figures expected = history_.at(ledger.samples()[at].time);
      std::erase_if(expected, [](const auto& entry) { return entry.second == 0; });
      ASSERT_EQ(sampled[at], expected) << "sample " << at;
    }
  }

  /// Zones last as long as the process.
  static constinit inline Ledger ledger;
  std::mt19937 random_{2};
  std::vector<Held> live_;
  std::uint64_t total_ = 0;
  std::uint64_t peak_ = 0;
  Figures now_;
  Figures most_;
  Figures at_peak_;
  Figures lifetimes_;
  std::map<std::uint64_t, Figures> history_;
};

TEST_F(LedgerHistory, AgreesWithCopyingEveryAccountAtEveryMoment) {
  ASSERT_TRUE(ledger.make_room_for(site_count));
  for (int count = 0; count != 9000; ++count) {
    step();
  }
  ledger.close(task_count, site_count);
  EXPECT_EQ(ledger.peak().bytes, peak_);
  EXPECT_GE(ledger.samples().size(), journal::max_samples / 2);
  EXPECT_EQ(ledger.samples().back().time, ledger.time());
  expect_accounts();
  expect_samples();
}

}  // namespace
}  // namespace heapvet::preload
