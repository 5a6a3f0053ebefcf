// What a correct program gets from the heap.
#include <cstring>
#include <limits>
#include <utility>

#include "tests/runtime/harness/heap_test.hpp"

namespace heapvet::test {
namespace {

using Allocation = HeapTest;
HEAPVET_RUN_WHERE(Allocation, true);

TEST_P(Allocation, EverySizeIsAlignedAndUsable) {
  for (std::size_t size = 0; size != 600; ++size) {
    Byte* block = allocate(size);
    ASSERT_NE(block, nullptr);
    EXPECT_EQ(address_of(block) % GetParam().granule, 0U);
    const std::size_t usable = heap_->size_of(block).value();
    EXPECT_TRUE(GetParam().has_canaries() ? usable == size : usable >= size) << size;
    std::memset(block, 0x11, usable);
    release(block);
  }
  expect_all_memory_back();
}

TEST_P(Allocation, ZeroedBlocksAreZeroInUsedMemory) {
  for (std::size_t size = 1; size != 70; ++size) {
    Byte* dirty = allocate(size);
    std::memset(dirty, 0x11, size);
    release_at_once(dirty);
    Byte* block = allocate({.size = size, .caps = plain, .is_zeroed = true});
    ASSERT_EQ(block, dirty);
    EXPECT_TRUE(all_are(block, size, 0)) << size;
    release_at_once(block);
  }
}

TEST_P(Allocation, ImpossibleRequestsFail) {
  constexpr std::size_t most = std::numeric_limits<std::size_t>::max();
  Byte* block = allocate(8);
  for (const std::size_t size : {most, most - 7, most / 2, std::size_t{1} << 28, region_bytes}) {
    EXPECT_EQ(allocate(size), nullptr) << size;
    EXPECT_EQ(reallocate(block, size), nullptr) << size;
  }
  EXPECT_EQ(allocate({8, plain, most / 2 + 1}), nullptr);
  release(block);
  EXPECT_EQ(allocate(initial_free_bytes_ + 1), nullptr);
  expect_all_memory_back();
}

TEST_P(Allocation, BlocksOfMallocsAlignmentLeaveNoGapsAndReuseTheirHoles) {
  for (std::size_t size = 1; size != 80; ++size) {
    restart();
    const Request request{size, plain, 16};
    Byte* first = allocate(request);
    Byte* hole = allocate(request);
    Byte* last = allocate(request);
    EXPECT_LT(static_cast<std::size_t>(hole - first),
              size + GetParam().overhead_bytes + 4 * word_bytes);
    EXPECT_EQ(last - hole, hole - first);
    release_at_once(hole);
    EXPECT_EQ(allocate(request), hole) << size;
  }
}

TEST_P(Allocation, AlignmentIsHonouredAtEveryOffset) {
  for (std::size_t alignment = 1; alignment <= 4096; alignment *= 2) {
    for (std::size_t padding = 0; padding < 80; padding += 4) {
      Byte* before = allocate(padding);
      Byte* block = allocate({33, plain, alignment});
      ASSERT_NE(block, nullptr);
      EXPECT_EQ(address_of(block) % alignment, 0U);
      std::memset(block, 0x11, 33);
      release(before);
      release(block);
    }
  }
  expect_all_memory_back();
}

TEST_P(Allocation, AFullHeapMergesBackIntoOneBlock) {
  std::vector<Byte*> blocks;
  while (Byte* block = allocate(blocks.size() % 90)) {
    blocks.push_back(block);
  }
  EXPECT_LT(heap_->free_bytes(plain), 90U);
  // The three passes merge with neither neighbour, with one, and with both.
  for (std::size_t pass = 0; pass != 3; ++pass) {
    for (std::size_t i = pass; i < blocks.size(); i += 3) {
      release(blocks[i]);
    }
  }
  expect_all_memory_back();
}

TEST_P(Allocation, ResizeGrowsAndShrinksInPlace) {
  Byte* block = allocate(1);
  block[0] = 0x11;
  std::size_t size = 1;
  for (const std::size_t new_size : {2U, 9U, 40U, 3000U, 2999U, 500U, 37U, 1U}) {
    ASSERT_TRUE(heap_->resize(block, {new_size, plain}, owner));
    EXPECT_TRUE(all_are(block, std::min(size, new_size), 0x11));
    EXPECT_GE(heap_->free_bytes(plain) + new_size + 128, initial_free_bytes_);
    size = new_size;
    std::memset(block, 0x11, size);
    EXPECT_TRUE(heap_->check(plain));
  }
  release(block);
  expect_all_memory_back();
}

TEST_P(Allocation, ReallocLeavesALargeBlockInPlace) {
  Byte* block = allocate(4000);
  EXPECT_EQ(reallocate(block, 4100), block);
  EXPECT_EQ(reallocate(block, 3900), block);
}

TEST_P(Allocation, ReallocMovesPastALiveNeighbour) {
  for (std::size_t size = 1; size != 20; ++size) {
    restart();
    Byte* block = allocate(size);
    Byte* neighbour = allocate(8);
    std::memset(block, 0x11, size);
    Byte* moved = reallocate(block, 200);
    EXPECT_GT(moved, neighbour);
    EXPECT_TRUE(all_are(moved, size, 0x11));
    release(moved);
    release(neighbour);
    expect_all_memory_back();
  }
}

TEST_P(Allocation, FailedReallocKeepsTheBlock) {
  Byte* block = allocate(100);
  Byte* rest = allocate(heap_->free_bytes(plain));
  std::memset(block, 0x11, 100);
  EXPECT_EQ(reallocate(block, 200), nullptr);
  EXPECT_TRUE(all_are(block, 100, 0x11));
  EXPECT_EQ(reallocate(block, 10), block) << "shrinking needs no memory";
  release(block);
  release(rest);
  expect_all_memory_back();
}

TEST_P(Allocation, ReallocGrowsIntoAFreedNeighbourWhenItCannotMove) {
  Byte* block = allocate(20'000);
  Byte* neighbour = allocate(4000);
  release(neighbour);
  EXPECT_EQ(reallocate(block, 28'000), block);
  release(block);
  expect_all_memory_back();
}

using Regions = HeapTest;
HEAPVET_RUN_WHERE(Regions, true);

constexpr Caps dma = 2;
constexpr Caps internal = 4;
constexpr Caps external = 8;

TEST_P(Regions, AreTriedByPriorityAndThenNewestFirst) {
  restart_without_regions();
  const Range older = new_memory(4096);
  const Range newer = new_memory(4096);
  const Range second = new_memory(4096);
  const Range last = new_memory(4096);
  ASSERT_TRUE(heap_->add_region(older, {dma}));
  ASSERT_TRUE(heap_->add_region(last, {internal, 0, dma}));
  ASSERT_TRUE(heap_->add_region(newer, {dma}));
  ASSERT_TRUE(heap_->add_region(second, {internal, dma}));
  ASSERT_TRUE(heap_->add_region(new_memory(4096), {internal, external}));
  for (const Range expected : {newer, older, second, last}) {
    EXPECT_TRUE(expected.contains(address_of(allocate({2000, dma}))));
  }
  EXPECT_EQ(allocate({2000, dma}), nullptr);
}

TEST_P(Regions, MustHaveEveryCapabilityAskedFor) {
  const Range both = new_memory(4096);
  ASSERT_TRUE(heap_->add_region(both, {0, internal, dma}));
  const std::size_t free_in_both = heap_->free_bytes(dma);
  ASSERT_TRUE(heap_->add_region(new_memory(4096), {internal}));
  EXPECT_EQ(heap_->free_bytes(internal), 2 * free_in_both);
  EXPECT_EQ(heap_->free_bytes(0), 2 * free_in_both + initial_free_bytes_);
  EXPECT_EQ(heap_->free_bytes(external), 0U);
  EXPECT_TRUE(both.contains(address_of(allocate({8, internal | dma}))));
  EXPECT_EQ(allocate({8, plain | dma}), nullptr);
  EXPECT_EQ(allocate({8, 0}), nullptr);
}

TEST_P(Regions, ReallocMovesToOneWithTheCapabilities) {
  const Range other = new_memory(4096);
  ASSERT_TRUE(heap_->add_region(other, {dma}));
  Byte* block = allocate(64);
  std::memset(block, 0x11, 64);
  EXPECT_EQ(heap_->reallocate(block, {64, external}, owner), nullptr);
  auto* moved = static_cast<Byte*>(heap_->reallocate(block, {64, dma}, owner));
  ASSERT_TRUE(other.contains(address_of(moved)));
  EXPECT_TRUE(all_are(moved, 64, 0x11));
  release(moved);
  expect_all_memory_back();
}

TEST_P(Regions, MayLieInsideABlockOfAnother) {
  Byte* outer = allocate(4096);
  const Range nested{address_of(outer), address_of(outer) + 4096};
  ASSERT_TRUE(heap_->add_region(nested, {dma}));
  const std::size_t free_outside = heap_->free_bytes(plain);
  const std::size_t free_inside = heap_->free_bytes(dma);
  Byte* inner = allocate({100, dma});
  EXPECT_TRUE(nested.contains(address_of(inner)));
  release(inner);
  EXPECT_EQ(heap_->free_bytes(plain), free_outside);
  EXPECT_NE(allocate({free_inside, dma}), nullptr);
  EXPECT_GE(heap_->size_of(outer), 4096U);
  EXPECT_TRUE(heap_->check(0));
}

TEST_P(Regions, ATinyOneIsRefusedOrWorks) {
  std::size_t accepted = 0;
  for (std::size_t bytes = 0; bytes != 920; ++bytes) {
    restart_without_regions();
    if (heap_->add_region(new_memory(bytes, bytes % 19), {plain})) {
      SCOPED_TRACE(bytes);
      ++accepted;
      initial_free_bytes_ = heap_->free_bytes(plain);
      expect_all_memory_back();
    }
  }
  EXPECT_GT(accepted, 200U);
}

TEST_P(Regions, AReversedOneIsRefused) {
  const Range memory = new_memory(4096);
  EXPECT_FALSE(heap_->add_region({memory.end, memory.start}, {plain}));
}

using Quarantining = HeapTest;
HEAPVET_RUN_WHERE(Quarantining, variant.has_quarantine());

TEST_P(Quarantining, KeepsAFreedBlockOutOfUseButCountsItFree) {
  Byte* block = allocate(40);
  release(block);
  EXPECT_EQ(heap_->free_bytes(plain), initial_free_bytes_);
  EXPECT_NE(allocate(40), block);
}

TEST_P(Quarantining, IsCappedInEntriesAndLetsTheOldestGo) {
  const std::size_t cap = GetParam().quarantine_entries;
  Byte* oldest = allocate(40);
  release(oldest);
  for (std::size_t freed = 2; freed <= cap + 1; ++freed) {
    release(allocate(40));
    EXPECT_EQ(heap_->quarantined_blocks(), std::min(freed, cap));
  }
  EXPECT_EQ(allocate(40), oldest);
}

TEST_P(Quarantining, IsCappedInBytes) {
  for (std::size_t freed = 1; freed != 6; ++freed) {
    release(allocate(quarantine_bytes / 4));
    EXPECT_EQ(heap_->quarantined_blocks(), std::min<std::size_t>(freed, 3));
  }
  release(allocate(quarantine_bytes));
  EXPECT_EQ(heap_->quarantined_blocks(), 3U) << "a block above the cap pushes none out";
}

TEST_P(Quarantining, GivesBackNoMoreThanAnAllocationNeeds) {
  Byte* first = allocate(500);
  Byte* second = allocate(500);
  ASSERT_NE(allocate(heap_->free_bytes(plain)), nullptr);
  release(first);
  release(second);
  EXPECT_EQ(allocate(500), first);
  EXPECT_EQ(heap_->quarantined_blocks(), 1U);
}

TEST_P(Quarantining, SurvivesAHopelessRequest) {
  Byte* block = allocate(40);
  release(allocate(40));
  EXPECT_EQ(allocate(region_bytes), nullptr);
  EXPECT_EQ(allocate({8, external}), nullptr);
  EXPECT_EQ(allocate({8, 0}), nullptr);
  EXPECT_EQ(reallocate(block, region_bytes), nullptr);
  EXPECT_EQ(heap_->quarantined_blocks(), 1U);
}

TEST_P(Quarantining, AllocationSucceedsIfAnInterruptEmptiesItFirst) {
  release(allocate(500));
  log_.interrupt = [&] {
    if (Byte* everything = allocate(initial_free_bytes_)) {
      release(everything);
    }
  };
  EXPECT_NE(allocate(initial_free_bytes_), nullptr);
}

using ShortSteps = HeapTest;
HEAPVET_RUN_WHERE(ShortSteps, !variant.salvages);

TEST_P(ShortSteps, ACheckReleasesTheLockAsItGoes) {
  constexpr std::size_t blocks = 90;
  for (std::size_t i = 0; i != blocks; ++i) {
    ASSERT_NE(allocate(8), nullptr);
  }
  const std::size_t fill_bytes = GetParam().has_fills() ? heap_->free_bytes(plain) : 0;
  log_.unlocks = 0;
  EXPECT_TRUE(heap_->check(plain));
  EXPECT_GE(log_.unlocks, blocks / GetParam().step_blocks + fill_bytes / GetParam().step_bytes);
}

TEST_P(ShortSteps, ACheckKeepsItsPlaceWhenBlocksMergeUnderIt) {
  std::vector<Byte*> blocks;
  while (blocks.size() != 30) {
    blocks.push_back(allocate(24));
  }
  log_.interrupt = [&] {
    for (Byte* block : std::exchange(blocks, {})) {
      release_at_once(block);
    }
    if (log_.live_blocks == 0) {
      std::memset(allocate(2000), 0x11, 2000);
    }
  };
  EXPECT_TRUE(heap_->check(plain));
  EXPECT_EQ(log_.live_blocks, 1U);
}

TEST_P(ShortSteps, ALongBlockIsNotFilledWithTheLockHeld) {
  Byte* block = allocate(4000);
  std::memset(block, 0x11, 4000);
  std::optional<Byte> at_first_unlock;
  log_.interrupt = [&] { at_first_unlock = at_first_unlock.value_or(block[2000]); };
  release(block);
  EXPECT_EQ(at_first_unlock, 0x11);
  EXPECT_EQ(block[2000], GetParam().has_fills() || GetParam().has_quarantine() ? 0xFE : 0x11);
}

}  // namespace
}  // namespace heapvet::test
