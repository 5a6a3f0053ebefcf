#pragma once

#include <gtest/gtest.h>

#include <cstddef>
#include <cstdint>
#include <memory>
#include <vector>

#include "tests/runtime/harness/variants.hpp"

namespace heapvet::test {

using Byte = std::uint8_t;

inline constexpr Caps plain = 1;
inline constexpr Actor owner{SiteId{201}, TaskId{33}};
inline constexpr Actor freer{SiteId{255}, TaskId{63}};
inline constexpr Actor bystander{SiteId{7}, TaskId{2}};

/// Whether every one of the bytes has that value.
bool all_are(const Byte* bytes, std::size_t count, Byte value);

/// A heap with one region. A test fails if it leaves a fault unread, if the heap breaks the Port
/// contract, or if anything is written next to a region.
class HeapTest : public testing::TestWithParam<Variant> {
 protected:
  static constexpr std::size_t region_bytes = 32 * 1024;
  static constexpr std::size_t quarantine_bytes = 8 * 1024;

  void SetUp() override { restart(); }
  void TearDown() override { expect_no_side_effects(); }

  /// Replaces the heap by a new one.
  void restart();
  void restart_without_regions();

  /// Memory for a region, starting `skew` bytes past an aligned address.
  Range new_memory(std::size_t bytes, std::size_t skew = 0);

  Byte* allocate(std::size_t size, Actor actor = owner);
  Byte* allocate(const Request& request, Actor actor = owner);
  Byte* reallocate(Byte* block, std::size_t size, Actor actor = owner);
  void release(void* block, Actor actor = freer, Claim claim = {});
  /// Frees past the quarantine, which must be empty.
  void release_at_once(void* block);

  /// Takes the fault from the log, and fails unless there is exactly one.
  Fault only_fault();

  /// Takes the only fault, and checks what it says. `block` is null if none can be named.
  Fault expect_fault(FaultKind kind, const void* address, const void* block);

  /// Checks that the fault names `owner` where the level records owners, and nobody otherwise.
  void expect_owner(const Fault& fault);

  /// Checks that the region is again one free block, which a single request can have.
  void expect_all_memory_back();

  PortLog log_;
  std::unique_ptr<AnyHeap> heap_;
  std::size_t initial_free_bytes_ = 0;

 private:
  struct Buffer {
    std::vector<Byte> bytes;
    Range region;
  };

  void expect_no_side_effects();

  std::vector<Buffer> buffers_;
};

}  // namespace heapvet::test

/// Runs `suite` on the variants for which `condition`, an expression in `variant`, holds.
#define HEAPVET_RUN_WHERE(suite, condition)                                                   \
  INSTANTIATE_TEST_SUITE_P(                                                                   \
      Runtime, suite,                                                                         \
      testing::ValuesIn(                                                                      \
          variants_where([]([[maybe_unused]] const Variant& variant) { return condition; })), \
      testing::PrintToStringParamName())
