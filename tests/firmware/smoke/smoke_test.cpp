// Uses and then damages a heap of each configuration on an RV32 CPU. Exits with 1 on any surprise.
#include <algorithm>
#include <array>
#include <cstdint>
#include <cstdio>
#include <cstdlib>

#include "tests/firmware/smoke/heaps.hpp"

namespace heapvet::smoke {
namespace {

using Byte = std::uint8_t;

void expect(bool condition, int line = __builtin_LINE()) {
  if (!condition) {
    std::printf("%s:%d: expectation failed\n", __FILE__, line);
    std::exit(EXIT_FAILURE);
  }
}

class SmokeTest {
 public:
  SmokeTest(const HeapFunctions& heap, Range memory) : heap_(heap) {
    expect(heap_.start(memory, log_));
  }

  void run() {
    churn();
    free_twice();
    overflow_by_one_byte();
    write_after_free();
    overflow_into_the_next_block();
    expect(log_.misplaced_calls == 0 && are_interrupts_enabled());
  }

 private:
  struct Slot {
    Byte* data = nullptr;
    std::size_t size = 0;
    Byte content = 0;

    [[nodiscard]] bool holds_content(std::size_t bytes) const {
      return std::all_of(data, data + bytes, [this](Byte byte) { return byte == content; });
    }
  };

  void churn() {
    const std::size_t free_bytes = heap_.free_bytes();
    std::array<Slot, 48> slots{};
    for (int step = 0; step != 5000; ++step) {
      change(slots[below(slots.size())]);
      expect(step % 100 != 0 || heap_.check());
    }
    for (const Slot& slot : slots) {
      if (slot.data != nullptr) {
        heap_.release(slot.data, freer_);
      }
    }
    expect(log_.faults == 0 && log_.live_blocks == 0 && heap_.free_bytes() == free_bytes);
    heap_.release(allocate(free_bytes), freer_);
  }

  void change(Slot& slot) {
    expect(slot.holds_content(slot.size));
    const std::size_t size = below(below(8) == 0 ? 2000 : 100);
    if (slot.data == nullptr) {
      slot.data = allocate(size, below(4) == 0 ? std::size_t{1} << below(8) : 4);
    } else if (below(3) == 0) {
      slot.data = static_cast<Byte*>(heap_.reallocate(slot.data, size, owner_));
      expect(slot.data != nullptr && slot.holds_content(std::min(size, slot.size)));
    } else {
      heap_.release(slot.data, freer_);
      slot = {};
      return;
    }
    slot.size = size;
    slot.content = static_cast<Byte>(below(256));
    std::fill_n(slot.data, size, slot.content);
  }

  void free_twice() {
    Byte* block = allocate(24);
    heap_.release(block, freer_);
    heap_.release(block, owner_);
    expect_history(only_fault(FaultKind::double_free, block), block);
  }

  void overflow_by_one_byte() {
    if (heap_.level == Level::basic) {
      return;
    }
    Byte* block = allocate(13);
    block[13] = 0;
    heap_.release(block, freer_);
    const BlockFacts facts = only_fault(FaultKind::overflow, block + 13).block;
    expect(facts.data == address_of(block) && facts.size == 13 && facts.allocated == owner_);
  }

  /// Without a fill, a stale write shows only where it hits a free block's links.
  void write_after_free() {
    const bool has_fill = heap_.level == Level::comprehensive || heap_.has_quarantine;
    Byte* block = allocate(24);
    heap_.release(block, freer_);
    Byte* target = heap_.level == Level::light && !has_fill ? block - word_bytes : block;
    *target ^= 1;
    expect(!heap_.check());
    expect_history(
        only_fault(has_fill ? FaultKind::use_after_free : FaultKind::heap_structure, target),
        block);
    *target ^= 1;
    expect(heap_.check());
  }

  /// Leaves the heap damaged.
  void overflow_into_the_next_block() {
    Byte* culprit = allocate(1000);
    Byte* victim = allocate(1000);
    std::fill(culprit, victim + 8, '#');
    heap_.release(victim, freer_);
    const bool is_basic = heap_.level == Level::basic;
    const Fault fault =
        only_fault(is_basic ? FaultKind::heap_structure : FaultKind::overflow, culprit + 1000);
    expect(fault.block.data == address_of(culprit) && fault.block_is_inferred == is_basic);
  }

  Byte* allocate(std::size_t size, std::size_t alignment = 4) {
    void* block = heap_.allocate(size, alignment, owner_);
    expect(block != nullptr && address_of(block) % alignment == 0);
    return static_cast<Byte*>(block);
  }

  Fault only_fault(FaultKind kind, const Byte* address, int line = __builtin_LINE()) {
    const Fault& fault = log_.last_fault;
    expect(log_.faults == 1 && fault.kind == kind && fault.address == address_of(address), line);
    log_.faults = 0;
    return fault;
  }

  /// Only a quarantine remembers a freed block.
  void expect_history(const Fault& fault, const Byte* block, int line = __builtin_LINE()) const {
    const BlockFacts& facts = fault.block;
    expect(heap_.has_quarantine ? facts.data == address_of(block) && facts.allocated == owner_ &&
                                      facts.freed == freer_
                                : facts.data == 0,
           line);
  }

  /// A linear congruential generator, whose high bits are the good ones.
  std::size_t below(std::size_t limit) {
    random_state_ = random_state_ * 1664525 + 1013904223;
    return (random_state_ >> 16) % limit;
  }

  const HeapFunctions& heap_;
  const Actor owner_{site_of(0x42000010), TaskId{5}};
  const Actor freer_{site_of(0x42000020), TaskId{9}};
  PortLog log_;
  std::uint32_t random_state_ = 1;
};

std::array<std::array<Word, 16 * 1024>, heaps.size()> memories;

}  // namespace
}  // namespace heapvet::smoke

int main() {
  using namespace heapvet::smoke;
  // No source is enabled, so none comes; the bit shows whether the lock is held.
  ChipPort::unlock(interrupt_enable_bit);
  for (std::size_t i = 0; i != heaps.size(); ++i) {
    std::printf("%s\n", heaps[i].name);
    const heapvet::Address start = heapvet::address_of(memories[i].data());
    SmokeTest{heaps[i], {start, start + sizeof memories[i]}}.run();
  }
  std::exit(EXIT_SUCCESS);
}
