// The parts of the runtime that work without a heap.
#include <gtest/gtest.h>

#include <array>
#include <bit>
#include <cstdint>
#include <map>
#include <memory>
#include <random>

#include "runtime/base/bits.hpp"
#include "runtime/base/bookmarks.hpp"
#include "runtime/base/seal.hpp"
#include "runtime/sites/site_ledger.hpp"
#include "runtime/sites/site_table.hpp"
#include "runtime/tasks/task_table.hpp"

namespace heapvet {
namespace {

TEST(Seal, AnyChangeToOneByteMovesTheValueFar) {
  Word word = 0;
  const Address at = address_of(&word);
  // The seal is linear, so these differences stand for every value at every address.
  for (unsigned shift = 0; shift != word_bits; shift += 8) {
    for (Word change = 1; change != 256; ++change) {
      store_sealed(at, 0, 0);
      store(at, load(at) + (change << shift));
      const Word moved = load_sealed(at);
      ASSERT_GE(std::min(moved, -moved), seal_distance) << change << " << " << shift;
    }
  }
}

TEST(Seal, AValueReadsBackOnlyWhereItWasStored) {
  std::array<Word, 2> words{};
  store_sealed(address_of(words.data()), 0, 1000);
  add_to_sealed(address_of(words.data()), 2);
  EXPECT_EQ(load_sealed(address_of(words.data())), 1002U);
  words[1] = words[0];
  EXPECT_GE(load_sealed(address_of(&words[1])), seal_distance);
}

template <bool HasBitScan>
void expect_scans_to_match_the_library() {
  std::mt19937 random(1);
  for (unsigned low = 0; low != 32; ++low) {
    for (unsigned high = low; high != 32; ++high) {
      const std::uint32_t between = (static_cast<std::uint32_t>(random()) >> (31 - high)) >> low;
      const std::uint32_t bits = 1U << high | (between | 1U) << low;
      ASSERT_EQ(lowest_bit<HasBitScan>(bits), static_cast<unsigned>(std::countr_zero(bits)));
      ASSERT_EQ(highest_bit<HasBitScan>(bits) + 1, static_cast<unsigned>(std::bit_width(bits)));
    }
  }
  for (unsigned shift = 0; shift + 10 <= word_bits; ++shift) {
    for (Word top = 32; top != 1024; ++top) {
      ASSERT_EQ((excess_bits<HasBitScan, 5>(top << shift)) + 5,
                static_cast<unsigned>(std::bit_width(top << shift)));
    }
  }
}

TEST(BitScans, MatchTheLibraryWithTheInstruction) {
  expect_scans_to_match_the_library<true>();
}

TEST(BitScans, MatchTheLibraryWithoutIt) {
  expect_scans_to_match_the_library<false>();
}

TEST(Bookmarks, FollowMergesAndDropTheOldestWhenFull) {
  Bookmarks bookmarks;
  std::array<Bookmarks::Ticket, 5> tickets{};
  for (std::size_t i = 0; i != tickets.size(); ++i) {
    tickets[i] = bookmarks.put(100 * (i + 1));
  }
  bookmarks.follow_merge(300, 250);
  bookmarks.follow_merge(400, 250);
  constexpr Address lost = 1;
  constexpr std::array<Address, 5> expected{lost, 200, 250, 250, 500};
  for (std::size_t i = 0; i != tickets.size(); ++i) {
    EXPECT_EQ(bookmarks.take(tickets[i], lost), expected[i]);
  }
}

TEST(SiteLedger, GivesEveryIdOnceWhateverCollides) {
  for (const Address spacing : {2U, 14U, 4096U, 1U << 20}) {
    const auto ledger = std::make_unique<SiteLedger<64, 2>>();
    std::map<SiteId, Address> owners;
    for (int round = 0; round != 2; ++round) {
      for (Address site = 0; site != 100; ++site) {
        const std::array<Address, 2> frames{0x4000 + site * spacing, 0x9000};
        const SiteId id = ledger->id_of(frames.data());
        ASSERT_EQ(id == SiteId::other, site >= 63) << site << " at " << spacing;
        if (id != SiteId::other) {
          EXPECT_EQ(owners.try_emplace(id, site).first->second, site);
          EXPECT_EQ((*ledger)[id].frames, frames);
        }
      }
    }
    EXPECT_EQ(owners.size(), 63U);
    EXPECT_TRUE((*ledger)[SiteId::other].stack().empty());
  }
}

TEST(TaskTable, ForgetsTheSelectedTaskWhenItIsDeleted) {
  TaskTable<8, 16> tasks;
  const auto holds_nothing = [](TaskId) { return false; };
  EXPECT_FALSE(tasks.select(0));
  const TaskId first = tasks.add(0x100, holds_nothing);
  const TaskId second = tasks.add(0x200, holds_nothing);
  for (const auto& [handle, id] : {std::pair{0x100U, first}, {0x200, second}, {0x100, first}}) {
    ASSERT_TRUE(tasks.select(handle));
    EXPECT_EQ(tasks.selected(), id);
  }
  tasks.mark_deleted(first);
  EXPECT_FALSE(tasks.select(0x100));
  const TaskId successor = tasks.add(0x100, holds_nothing);
  EXPECT_NE(successor, first);
  ASSERT_TRUE(tasks.select(0x100));
  EXPECT_EQ(tasks.selected(), successor);
}

class Sites : public testing::Test {
 protected:
  static constexpr std::size_t capacity = 256;
  static constexpr std::size_t depth = 4;

  Sites() { table_.attach(index_, frames_, depth); }

  static std::array<Address, 2> stack_number(std::size_t number) {
    return {0x42000000 + 6 * number, 0x42008000};
  }

  SiteTable<std::uint8_t> table_;

 private:
  std::array<std::uint8_t, 2 * capacity> index_{};
  std::array<Address, capacity * depth> frames_{};
};

TEST_F(Sites, AStackIsStoredOnceAndToldFromItsPrefixes) {
  constexpr std::array<Address, depth> frames{10, 20, 30, 40};
  for (std::size_t length = depth; length != 0; --length) {
    const Frames stack = Frames{frames}.first(length);
    EXPECT_EQ(table_.find(stack), std::nullopt);
    const SiteId site = table_.add(stack);
    EXPECT_NE(site, SiteId::other);
    EXPECT_EQ(table_.add(stack), site);
    EXPECT_EQ(table_.stack_of(site).size(), length);
    EXPECT_EQ(table_.stack_of(site).back(), stack.back());
  }
  EXPECT_EQ(table_.add({}), SiteId::other);
  EXPECT_EQ(table_.count(), depth + 1);
}

TEST_F(Sites, AFullTableGivesOtherAndKeepsWhatItHas) {
  for (std::uint32_t number = 1; number != capacity; ++number) {
    ASSERT_EQ(table_.add(stack_number(number)), SiteId{number});
  }
  EXPECT_TRUE(table_.is_full());
  EXPECT_EQ(table_.add(stack_number(capacity)), SiteId::other);
  EXPECT_TRUE(table_.stack_of(SiteId::other).empty());
  for (std::uint32_t number = 1; number != capacity; ++number) {
    ASSERT_EQ(table_.find(stack_number(number)), SiteId{number});
  }
}

TEST_F(Sites, ANewGenerationGivesNewIds) {
  const SiteId before = table_.add(stack_number(1));
  table_.start_generation();
  const SiteId after = table_.add(stack_number(1));
  EXPECT_FALSE(table_.is_current(before));
  EXPECT_TRUE(table_.is_current(after));
  EXPECT_EQ(table_.stack_of(before)[0], table_.stack_of(after)[0]);
}

TEST_F(Sites, ARewrittenStackKeepsItsIdAndIsNotFound) {
  const SiteId site = table_.add(stack_number(1));
  table_.rewrite(site, [](Address frame) { return frame + 1; });
  EXPECT_EQ(table_.stack_of(site)[1], stack_number(1)[1] + 1);
  EXPECT_EQ(table_.find(stack_number(1)), std::nullopt);
}

}  // namespace
}  // namespace heapvet
