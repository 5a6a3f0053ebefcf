// Each byte that the heap relies on is damaged in turn, and the heap is then used to the end.
#include <gtest/gtest.h>

#include <array>
#include <cstdlib>
#include <cstring>
#include <map>
#include <string>

#include "tests/runtime/harness/heap_test.hpp"
#include "tests/runtime/harness/scene.hpp"

namespace heapvet::test {
namespace {

/// Each kind of block comes first and last in a region, and next to each other kind.
constexpr std::array<const char*, 3> plans{"UFUUQFQUFU", "FUFUF", "QQFQ"};
constexpr std::array uses{Use::check,     Use::walk,       Use::free_upward, Use::free_downward,
                          Use::free_last, Use::reallocate, Use::allocate};

/// The bits to flip. The lowest byte of a link also gets every value that leaves it aligned.
std::vector<unsigned> flips_for(const Part& part, Address byte) {
  static const bool wants_all = std::getenv("HEAPVET_EVERY_VALUE") != nullptr;
  std::vector<unsigned> flips;
  for (unsigned bits = 1; bits != 256; ++bits) {
    if (wants_all || bits == 0x01 || bits == 0x40 || bits == 0xFF ||
        (part.is_link && byte == part.bytes.start && bits % (2 * word_bytes) == 0)) {
      flips.push_back(bits);
    }
  }
  return flips;
}

class Damage : public testing::TestWithParam<Variant> {
 protected:
  /// Keeps the first case of each kind of failure, as there would be thousands.
  template <class Describe>
  void judge(Scene& scene, Use use, const char* part, Describe&& describe) {
    const char* broken = scene.use(use);
    if (broken == nullptr && use == Use::check && !scene.was_noticed_at_once()) {
      broken = "a check finds it";
    }
    if (broken != nullptr) {
      broken_.emplace(std::string{part} + ": " + broken,
                      describe() + ", use " + std::to_string(static_cast<int>(use)));
    }
    ++cases_;
  }

  void TearDown() override {
    for (const auto& [promise, first_case] : broken_) {
      ADD_FAILURE() << promise << " (" << first_case << ")";
    }
    RecordProperty("cases", static_cast<int>(cases_));
  }

 private:
  std::map<std::string, std::string> broken_;
  std::size_t cases_ = 0;
};

HEAPVET_RUN_WHERE(Damage, true);

TEST_P(Damage, ToAnyByteIsReportedOrHasNoEffect) {
  for (const char* plan : plans) {
    Scene scene{GetParam(), plan};
    for (const Part& part : scene.parts()) {
      for (Address byte = part.bytes.start; byte != part.bytes.end; ++byte) {
        for (const unsigned bits : flips_for(part, byte)) {
          for (const Use use : uses) {
            scene.reset();
            *static_cast<Byte*>(pointer_to(byte)) ^= static_cast<Byte>(bits);
            judge(scene, use, part.name, [&] {
              return std::string{plan} + ", byte " + std::to_string(byte - scene.records().start) +
                     ", bits " + std::to_string(bits);
            });
          }
        }
      }
    }
  }
}

/// A stale pointer or an overflow writes whole words: zeros, text, or a pointer into the heap.
TEST_P(Damage, ToAnyWordIsReportedOrHasNoEffect) {
  for (const char* plan : plans) {
    Scene scene{GetParam(), plan};
    for (const Part& part : scene.parts()) {
      const Address at = part.bytes.end - word_bytes;
      // A sealed word that holds its block's own address is a sound one.
      const Address first_block = part.is_link ? scene.first_data() - GetParam().data_offset : 0;
      for (const Word value :
           {Word{0}, repeated(0x41414141), scene.first_data(), first_block, at}) {
        for (const Use use : uses) {
          scene.reset();
          if (load(at) != value) {
            store(at, value);
            judge(scene, use, part.name, [&] {
              return std::string{plan} + ", word " + std::to_string(at - scene.records().start) +
                     ", value " + std::to_string(value);
            });
          }
        }
      }
    }
  }
}

using Records = Damage;
HEAPVET_RUN_WHERE(Records, variant.has_canaries());

/// An overflow of whatever lies below the region, or an underflow of its first block.
TEST_P(Records, AWriteThatRunsIntoThemIsReported) {
  Scene scene{GetParam(), plans[0]};
  const Range all{scene.records().start, scene.first_data()};
  for (std::size_t length = 1; length <= all.size(); length += word_bytes - 1) {
    for (const int value : {0x00, 0x41, 0xFF}) {
      for (const Address start : {all.start, all.end - length}) {
        for (const Use use : uses) {
          scene.reset();
          if (!all_are(static_cast<Byte*>(pointer_to(start)), length, static_cast<Byte>(value))) {
            std::memset(pointer_to(start), value, length);
            judge(scene, use, start == all.start ? "from below" : "from above",
                  [&] { return std::to_string(length) + " bytes of " + std::to_string(value); });
          }
        }
      }
    }
  }
}

/// The figures of docs/heap.md.
class Reach : public HeapTest {
 protected:
  /// Whether a check finds a change to the byte at `offset` of a block between two live ones.
  bool sees(std::size_t size, std::ptrdiff_t offset, bool is_freed) {
    restart();
    EXPECT_NE(allocate(1), nullptr);
    Byte* block = allocate(size);
    EXPECT_NE(allocate(1), nullptr);
    if (is_freed) {
      release(block);
    }
    block[offset] ^= 0xFF;
    const bool is_seen = !heap_->check(plain);
    log_.faults.clear();
    return is_seen;
  }
};

HEAPVET_RUN_WHERE(Reach, !variant.has_owners() || variant.has_canaries());

TEST_P(Reach, OfAWriteOneByteOutside) {
  int overflows = 0;
  int underflows = 0;
  for (std::ptrdiff_t size = 1; size <= 256; ++size) {
    overflows += sees(static_cast<std::size_t>(size), size, false) ? 1 : 0;
    underflows += sees(static_cast<std::size_t>(size), -1, false) ? 1 : 0;
  }
  EXPECT_EQ(overflows, GetParam().has_canaries() ? 256 : word_bytes == 4 ? 62 : 30);
  EXPECT_EQ(underflows, 256);
}

TEST_P(Reach, OfAWriteToAFreedBlock) {
  std::size_t seen = 0;
  for (std::ptrdiff_t offset = 0; offset != 64; ++offset) {
    seen += sees(64, offset, true) ? 1U : 0U;
  }
  const bool is_filled = GetParam().has_fills() || GetParam().has_quarantine();
  EXPECT_EQ(seen, is_filled ? 64 : GetParam().has_canaries() ? 0 : 3 * word_bytes);
}

}  // namespace
}  // namespace heapvet::test
