// Each detector is proved by causing the damage, and by reading what it says.
#include <array>
#include <cstring>

#include "tests/runtime/harness/heap_test.hpp"

namespace heapvet::test {
namespace {

void flip(Byte& byte) {
  byte = static_cast<Byte>(~byte);
}

using Structure = HeapTest;
HEAPVET_RUN_WHERE(Structure, true);

TEST_P(Structure, DamageToAnyByteOfAHeaderOrOwnerWordIsFound) {
  const std::size_t record_bytes = word_bytes * (GetParam().has_canaries() ? 2 : 1);
  for (std::size_t byte = 0; byte != record_bytes; ++byte) {
    for (const int bits : {0x01, 0x02, 0x10, 0x80, 0xFF}) {
      for (const bool by_check : {false, true}) {
        SCOPED_TRACE(testing::Message() << "byte " << byte << ", bits " << bits);
        restart();
        Byte* before = allocate(24);
        Byte* victim = allocate(24, bystander);
        Byte* header = victim - GetParam().data_offset;
        header[byte] ^= static_cast<Byte>(bits);
        if (by_check) {
          EXPECT_FALSE(heap_->check(plain));
        } else {
          release(victim);
        }
        const Fault fault = expect_fault(
            GetParam().has_canaries() ? FaultKind::overflow : FaultKind::heap_structure,
            header + align_down(byte, word_bytes), before);
        EXPECT_TRUE(fault.block_is_inferred);
        expect_owner(fault);
        EXPECT_EQ(log_.live_blocks, 2U);
      }
    }
  }
}

TEST_P(Structure, TheFirstHeaderHasNoBlockToBlame) {
  Byte* block = allocate(24);
  Byte* header = block - GetParam().data_offset;
  flip(header[0]);
  release(block);
  expect_fault(FaultKind::heap_structure, header, nullptr);
}

TEST_P(Structure, DamagedLinksAreReportedAndNotFollowed) {
  enum class Finder { check, allocation, merge };
  for (const std::size_t link : {word_bytes, 2 * word_bytes}) {
    for (const Finder finder : {Finder::check, Finder::allocation, Finder::merge}) {
      SCOPED_TRACE(testing::Message() << "link " << link << ", by " << static_cast<int>(finder));
      restart();
      Byte* freed = allocate(48);
      Byte* neighbour = allocate(48);
      release_at_once(freed);
      std::array<Word, 4> outside{};
      Byte* damaged = freed - GetParam().data_offset + link;
      store(address_of(damaged), address_of(outside.data()));
      if (finder == Finder::check) {
        EXPECT_FALSE(heap_->check(plain));
      } else if (finder == Finder::allocation) {
        EXPECT_EQ(allocate(48), GetParam().salvages ? freed : nullptr);
      } else {
        release_at_once(neighbour);
      }
      expect_fault(FaultKind::heap_structure, damaged, nullptr);
      EXPECT_EQ(outside, (std::array<Word, 4>{}));
    }
  }
}

TEST_P(Structure, ADamagedLastWordOfAFreeBlockIsFound) {
  Byte* freed = allocate(48);
  Byte* neighbour = allocate(48);
  release_at_once(freed);
  Byte* last_word = neighbour - GetParam().data_offset - word_bytes;
  flip(*last_word);
  release_at_once(neighbour);
  expect_fault(FaultKind::heap_structure, last_word, nullptr);
}

TEST_P(Structure, ADamagedRegionDoesNotKeepAnotherFromServing) {
  const Range spare = new_memory(4096);
  ASSERT_TRUE(heap_->add_region(spare, {0, plain}));
  Byte* freed = allocate(48);
  release_at_once(freed);
  Byte* header = freed - GetParam().data_offset;
  flip(*header);
  Byte* block = allocate(48);
  EXPECT_EQ(spare.contains(address_of(block)), !GetParam().salvages);
  EXPECT_NE(block, nullptr);
  expect_fault(FaultKind::heap_structure, header, nullptr);
}

using BadFree = HeapTest;
HEAPVET_RUN_WHERE(BadFree, true);

TEST_P(BadFree, SecondFreeIsFoundHoweverTheBlockHasMerged) {
  for (unsigned free_neighbours = 0; free_neighbours != 4; ++free_neighbours) {
    SCOPED_TRACE(free_neighbours);
    restart();
    Byte* before = allocate(24);
    Byte* block = allocate(24);
    Byte* after = allocate(24);
    ASSERT_NE(allocate(24), nullptr);
    release_at_once(block);
    if ((free_neighbours & 1) != 0) {
      release_at_once(before);
    }
    if ((free_neighbours & 2) != 0) {
      release_at_once(after);
    }
    const std::size_t free_bytes = heap_->free_bytes(plain);
    release(block);
    expect_fault(FaultKind::double_free, block, nullptr);
    EXPECT_EQ(heap_->free_bytes(plain), free_bytes);
    EXPECT_TRUE(heap_->check(plain));
  }
}

TEST_P(BadFree, SecondFreeIsFoundAfterMergingIntoTheBlockBefore) {
  Byte* before = allocate(24);
  Byte* block = allocate(24);
  release_at_once(before);
  release_at_once(block);
  release(block);
  expect_fault(FaultKind::double_free, block, nullptr);
  expect_all_memory_back();
}

TEST_P(BadFree, SecondFreeFromAnInterruptIsFound) {
  Byte* block = allocate(4000);
  bool has_fired = false;
  log_.interrupt = [&] {
    if (!has_fired) {
      has_fired = true;
      release(block);
    }
  };
  release(block);
  EXPECT_EQ(only_fault().kind, FaultKind::double_free);
  expect_all_memory_back();
}

TEST_P(BadFree, ReallocOfAFreedBlockFails) {
  Byte* block = allocate(24);
  release(block);
  EXPECT_EQ(reallocate(block, 48), nullptr);
  expect_fault(FaultKind::double_free, block, GetParam().has_quarantine() ? block : nullptr);
}

TEST_P(BadFree, AForeignPointerIsRefused) {
  std::array<Word, 8> on_stack{};
  for (void* foreign : {static_cast<void*>(&on_stack[4]), pointer_to(1), pointer_to(~Address{0})}) {
    release(foreign);
    expect_fault(FaultKind::invalid_free, foreign, nullptr);
  }
  expect_all_memory_back();
}

TEST_P(BadFree, AnInteriorPointerNamesItsBlock) {
  for (int i = 0; i != 10; ++i) {
    ASSERT_NE(allocate(8, bystander), nullptr);
  }
  Byte* block = allocate(96);
  // Even a copy of a true header must not pass for one.
  std::memcpy(block, block - GetParam().data_offset, GetParam().data_offset);
  for (std::size_t offset = 1; offset != 96; ++offset) {
    release(block + offset);
    expect_owner(expect_fault(FaultKind::invalid_free, block + offset, block));
  }
  release(block);
  EXPECT_EQ(log_.live_blocks, 10U);
}

using Canary = HeapTest;
HEAPVET_RUN_WHERE(Canary, variant.has_canaries());

TEST_P(Canary, ValuesAreThoseOfEspIdf) {
  for (std::size_t size = 0; size <= 40; ++size) {
    Byte* block = allocate(size);
    EXPECT_EQ(std::memcmp(block - 4, "\x34\x12\xBA\xAB", 4), 0) << size;
    EXPECT_EQ(std::memcmp(block + size, "\x78\x56\xAD\xBA", 4), 0) << size;
  }
}

TEST_P(Canary, OneByteOverOrUnderIsFoundAtEverySize) {
  for (std::size_t size = 0; size <= 40; ++size) {
    for (const FaultKind kind : {FaultKind::overflow, FaultKind::underflow}) {
      SCOPED_TRACE(size);
      Byte* block = allocate(size);
      Byte* stray = kind == FaultKind::overflow ? block + size : block - 1;
      *stray = 0x42;
      EXPECT_FALSE(heap_->check(plain));
      expect_owner(expect_fault(kind, stray, block));
      release(block);
      const Fault fault = expect_fault(kind, stray, block);
      expect_owner(fault);
      EXPECT_EQ(fault.block.size, size);
      EXPECT_EQ(fault.damaged_bytes, 1U);
      EXPECT_EQ(fault.found[0], 0x42);
    }
  }
  expect_all_memory_back();
}

TEST_P(Canary, BothSidesAreReported) {
  Byte* block = allocate(13);
  flip(block[-1]);
  flip(block[13]);
  release(block);
  ASSERT_EQ(log_.faults.size(), 2U);
  EXPECT_EQ(log_.faults[0].kind, FaultKind::underflow);
  EXPECT_EQ(log_.faults[1].kind, FaultKind::overflow);
  log_.faults.clear();
  expect_all_memory_back();
}

TEST_P(Canary, ReallocChecksTheOldEndAndGuardsTheNew) {
  Byte* block = allocate(2000);
  flip(block[2000]);
  ASSERT_EQ(reallocate(block, 1999, bystander), block);
  expect_owner(expect_fault(FaultKind::overflow, block + 2000, block));
  flip(block[1999]);
  release(block);
  EXPECT_EQ(expect_fault(FaultKind::overflow, block + 1999, block).block.allocated, bystander);
}

TEST_P(Canary, ALongOverflowIsBlamedOnItsSourceWhoeverMeetsIt) {
  enum class Finder { culprit, victim, check };
  for (const Finder finder : {Finder::culprit, Finder::victim, Finder::check}) {
    for (const std::size_t length : {80U, 200U}) {
      SCOPED_TRACE(testing::Message() << "by " << static_cast<int>(finder) << ", " << length);
      restart();
      ASSERT_NE(allocate(8, bystander), nullptr);
      Byte* culprit = allocate(21);
      Byte* victim = allocate(40, bystander);
      ASSERT_NE(allocate(400, bystander), nullptr);
      std::memset(culprit, '#', 21 + length);
      if (finder == Finder::check) {
        EXPECT_FALSE(heap_->check(plain));
      } else {
        release(finder == Finder::culprit ? culprit : victim);
      }
      const Fault fault = expect_fault(FaultKind::overflow, culprit + 21, culprit);
      expect_owner(fault);
      EXPECT_TRUE(fault.reaches_next_block);
      EXPECT_FALSE(fault.block_is_inferred);
    }
  }
}

TEST_P(Canary, ALongOverflowIntoFreeMemoryIsFoundByTheNextAllocation) {
  Byte* culprit = allocate(21);
  std::memset(culprit, '#', 120);
  EXPECT_EQ(allocate(8, bystander) != nullptr, GetParam().salvages);
  expect_owner(expect_fault(FaultKind::overflow, culprit + 21, culprit));
}

TEST_P(Canary, ALongUnderflowIsNotBlamedOnTheBlockBefore) {
  ASSERT_NE(allocate(24, bystander), nullptr);
  Byte* block = allocate(24);
  Byte* header = block - GetParam().data_offset;
  std::memset(header, '#', GetParam().data_offset);
  release(block);
  expect_fault(FaultKind::underflow, header, block);
}

TEST_P(Canary, OnlyTheFamilyThatMadeABlockMayFreeIt) {
  constexpr std::array families{Family::malloc, Family::new_object, Family::new_array,
                                Family::aligned_new_object, Family::aligned_new_array};
  for (const Family made : families) {
    for (const Family claimed : families) {
      Byte* block = allocate({.size = 24, .caps = plain, .family = made});
      release(block, freer, {claimed, 24});
      if (made != claimed) {
        const Fault fault = expect_fault(FaultKind::mismatched_free, block, block);
        expect_owner(fault);
        EXPECT_EQ(fault.block.family, made);
        EXPECT_EQ(fault.claim.family, claimed);
      }
    }
  }
  expect_all_memory_back();
}

TEST_P(Canary, ASizedDeleteMustStateTheSize) {
  Byte* block = allocate({.size = 24, .caps = plain, .family = Family::new_object});
  release(block, freer, {Family::new_object, 16});
  EXPECT_EQ(expect_fault(FaultKind::mismatched_free, block, block).claim.size, 16U);
  expect_all_memory_back();
}

using Fill = HeapTest;
HEAPVET_RUN_WHERE(Fill, variant.has_fills());

TEST_P(Fill, ValuesAreThoseOfEspIdf) {
  for (std::size_t size = 0; size != 300; ++size) {
    Byte* block = allocate(size);
    EXPECT_TRUE(all_are(block, size, 0xCE)) << size;
    std::memset(block, 0x11, size);
    ASSERT_TRUE(heap_->resize(block, {2 * size, plain}, owner));
    EXPECT_TRUE(all_are(block, size, 0x11)) << size;
    EXPECT_TRUE(all_are(block + size, size, 0xCE)) << size;
    release_at_once(block);
    EXPECT_TRUE(all_are(block, 2 * size, 0xFE)) << size;
  }
}

TEST_P(Fill, AStaleWriteToAnyByteIsFoundByACheckAndOnReuse) {
  constexpr std::size_t size = 203;
  for (std::size_t offset = 0; offset != size; ++offset) {
    SCOPED_TRACE(offset);
    Byte* block = allocate(size);
    release_at_once(block);
    block[offset] = 0x42;
    EXPECT_FALSE(heap_->check(plain));
    expect_fault(FaultKind::use_after_free, block + offset, nullptr);
    ASSERT_EQ(allocate(size), block);
    EXPECT_EQ(expect_fault(FaultKind::use_after_free, block + offset, nullptr).found[0], 0x42);
    EXPECT_TRUE(all_are(block, size, 0xCE));
    release_at_once(block);
  }
}

TEST_P(Fill, NoStaleWriteIsLostWhenTheMemoryIsCutUp) {
  for (const bool by_realloc : {false, true}) {
    for (std::size_t offset = 0; offset != 300; ++offset) {
      SCOPED_TRACE(testing::Message() << "offset " << offset << ", realloc " << by_realloc);
      restart();
      Byte* before = allocate(2000);
      Byte* block = allocate(300);
      release_at_once(block);
      block[offset] = 0x42;
      if (by_realloc) {
        ASSERT_EQ(reallocate(before, 2150), before);
      } else {
        ASSERT_NE(allocate({21, plain, 128}), nullptr);
      }
      const bool is_found_already = !log_.faults.empty();
      EXPECT_EQ(heap_->check(plain), is_found_already);
      expect_fault(FaultKind::use_after_free, block + offset, nullptr);
    }
  }
}

TEST_P(Fill, AStaleWriteIsFoundWhenReallocGrowsOverIt) {
  Byte* block = allocate(2000);
  Byte* freed = allocate(100);
  release_at_once(freed);
  freed[5] = 0x42;
  EXPECT_EQ(reallocate(block, 2200), block);
  expect_fault(FaultKind::use_after_free, freed + 5, nullptr);
}

using Quarantined = HeapTest;
HEAPVET_RUN_WHERE(Quarantined, variant.has_quarantine());

TEST_P(Quarantined, SecondFreeIsFoundAfterAnAllocationOfTheSameSize) {
  Byte* block = allocate(24);
  release(block);
  Byte* successor = allocate(24, bystander);
  release(block, bystander);
  const Fault fault = expect_fault(FaultKind::double_free, block, block);
  expect_owner(fault);
  EXPECT_EQ(fault.block.freed, freer);
  EXPECT_EQ(fault.block.size, 24U);
  EXPECT_EQ(heap_->size_of(successor), 24U);
}

TEST_P(Quarantined, AStaleWriteNamesBothActorsInACheckAndAtEviction) {
  for (const std::size_t size : {1U, 24U, 1001U}) {
    for (const std::size_t offset : {std::size_t{0}, size / 2, size - 1}) {
      SCOPED_TRACE(testing::Message() << offset << " of " << size);
      restart();
      Byte* block = allocate(size);
      release(block);
      block[offset] = 0x42;
      const auto expect_stale_write = [&] {
        const Fault fault = expect_fault(FaultKind::use_after_free, block + offset, block);
        expect_owner(fault);
        EXPECT_EQ(fault.block.freed, freer);
        EXPECT_EQ(fault.block.size, size);
      };
      EXPECT_FALSE(heap_->check(plain));
      expect_stale_write();
      for (std::size_t i = 0; i != GetParam().quarantine_entries; ++i) {
        release(allocate(size % 100, bystander), bystander);
      }
      expect_stale_write();
      expect_all_memory_back();
    }
  }
}

TEST_P(Quarantined, AWriteThroughThePointerFromBeforeAReallocIsFound) {
  Byte* block = allocate(24);
  ASSERT_NE(reallocate(block, 25, freer), block);
  block[3] = 0x42;
  EXPECT_FALSE(heap_->check(plain));
  EXPECT_EQ(expect_fault(FaultKind::use_after_free, block + 3, block).block.freed, freer);
}

TEST_P(Quarantined, AStaleWriteOverTheFreersRecordNamesNoFreer) {
  Byte* block = allocate(24);
  release(block);
  Byte* record = block - GetParam().data_offset + 2 * word_bytes;
  flip(*record);
  release(allocate(initial_free_bytes_));
  const Fault fault = expect_fault(FaultKind::use_after_free, record, block);
  expect_owner(fault);
  EXPECT_EQ(fault.block.freed, std::nullopt);
}

using Salvaging = HeapTest;
HEAPVET_RUN_WHERE(Salvaging, variant.salvages);

TEST_P(Salvaging, DestroyedBlocksAreReportedOnceAndLaterFaultsStillFound) {
  Byte* culprit = allocate(21);
  Byte* live_victim = allocate(24, bystander);
  Byte* quarantined_victim = allocate(24, bystander);
  Byte* free_victim = allocate(200, bystander);
  Byte* survivor = allocate(24);
  release_at_once(free_victim);
  release(quarantined_victim);
  std::memset(culprit, '#', static_cast<std::size_t>(free_victim - culprit) + 10);
  release(culprit);
  expect_fault(FaultKind::overflow, culprit + 21, culprit);

  release(live_victim);
  for (std::size_t i = 0; i != 2 * GetParam().quarantine_entries; ++i) {
    Byte* block = allocate(24);
    EXPECT_TRUE(block < live_victim || block > quarantined_victim);
    release(block);
  }
  EXPECT_TRUE(heap_->check(plain));
  flip(survivor[24]);
  release(survivor);
  expect_fault(FaultKind::overflow, survivor + 24, survivor);
}

TEST_P(Salvaging, AnOverflowOverTheEndOfTheRegionIsRepaired) {
  Byte* culprit = allocate(initial_free_bytes_);
  const std::size_t tail_bytes = GetParam().overhead_bytes - GetParam().data_offset;
  std::memset(culprit + initial_free_bytes_, '#', tail_bytes + word_bytes);
  release(culprit);
  expect_fault(FaultKind::overflow, culprit + initial_free_bytes_, culprit);
  expect_all_memory_back();
}

}  // namespace
}  // namespace heapvet::test
