// glibc's backtrace() works everything out afresh each time, and is the reference.
#include "ports/posix/preload/stacks/unwinder.hpp"

#include <alloca.h>
#include <execinfo.h>
#include <gtest/gtest.h>

#include <array>
#include <csignal>
#include <cstdio>
#include <cstdlib>
#include <thread>
#include <vector>

#include "ports/posix/preload/stacks/stack_memo.hpp"

namespace heapvet::preload {
namespace {

int comparisons = 0;

[[gnu::noinline]] void compare_with_backtrace() {
  std::array<void*, 129> expected{};
  const int expected_count = backtrace(expected.data(), expected.size());
  std::vector<Address> reference;
  for (int i = 1; i < expected_count; ++i) {
    reference.push_back(address_of(expected[static_cast<std::size_t>(i)]));
  }
  // The second time, every rule comes from the cache.
  for (int round = 0; round != 2; ++round) {
    std::vector<Address> frames(expected.size() - 1);
    frames.resize(unwind(caller_origin(), frames));
    for (Address& frame : frames) {
      frame &= ~exact_frame;
    }
    EXPECT_EQ(frames, reference);
  }
  ++comparisons;
}

void keep(const void* pointer) {
  asm volatile("" : : "r"(pointer) : "memory");
}

[[gnu::noinline]] void through_odd_frames(std::size_t depth) {
  void* sized_at_run_time = alloca(16 + depth * 24);
  alignas(64) std::array<char, 200> overaligned{};
  keep(overaligned.data());
  depth == 0 ? compare_with_backtrace() : through_odd_frames(depth - 1);
  keep(sized_at_run_time);
}

class Unwinder : public testing::Test {
  void SetUp() override { comparisons = 0; }
  void TearDown() override { EXPECT_GT(comparisons, 0); }
};

TEST_F(Unwinder, FollowsVariableAndRealignedFrames) {
  through_odd_frames(5);
}

TEST_F(Unwinder, FollowsTheCLibrary) {
  std::array<int, 40> numbers{};
  std::qsort(numbers.data(), numbers.size(), sizeof(int), [](const void*, const void*) {
    compare_with_backtrace();
    return 0;
  });
  const cookie_io_functions_t functions{nullptr,
                                        [](void*, const char*, std::size_t size) {
                                          compare_with_backtrace();
                                          return static_cast<ssize_t>(size);
                                        },
                                        nullptr, nullptr};
  std::FILE* stream = fopencookie(nullptr, "w", functions);
  std::fprintf(stream, "%.20000f", 1.0);
  std::fclose(stream);
}

TEST_F(Unwinder, CrossesASignalFrame) {
  const auto before = std::signal(SIGUSR1, [](int) { through_odd_frames(1); });
  std::raise(SIGUSR1);
  std::signal(SIGUSR1, before);
}

TEST_F(Unwinder, EndsAtAThreadsStart) {
  std::thread(through_odd_frames, 2).join();
}

constinit StackMemo memo;
/// By site, from 1.
std::vector<std::vector<Address>> memoized;
int recalls = 0;

[[gnu::noinline]] void recall_or_memoize() {
  const Origin origin = caller_origin();
  Trail trail{origin.stack_pointer};
  std::vector<Address> frames(8);
  frames.resize(unwind(origin, frames, trail));
  const auto [site, hint] = memo.recall(origin);
  if (site != SiteId::other) {
    EXPECT_EQ(memoized.at(static_cast<std::size_t>(site) - 1), frames);
    ++recalls;
  } else if (trail.is_whole()) {
    memoized.push_back(frames);
    hint->store(memo.add(origin, trail, static_cast<SiteId>(memoized.size())));
  }
}

/// Each pair of bits, below the highest one set, chooses a call. Several have frames of one size,
/// and leave their return addresses behind in the gaps of the others.
[[gnu::noinline]] void through_plain_frame(unsigned path);

[[gnu::noinline]] void through_frame_with_gap(unsigned path, std::size_t gap_bytes) {
  void* gap = alloca(gap_bytes);
  keep(gap);
  through_plain_frame(path);
  keep(gap);
}

void through_plain_frame(unsigned path) {
  if (path == 1) {
    recall_or_memoize();
  } else if (path % 4 == 0) {
    through_plain_frame(path / 4);
    asm volatile("nop");
  } else if (path % 4 == 1) {
    through_plain_frame(path / 4);
    asm volatile("nop; nop");
  } else {
    through_frame_with_gap(path / 4, path % 4 == 2 ? 16 : 64);
  }
  keep(nullptr);
}

TEST(StackMemo, RecallsOnlyWhatUnwindingGives) {
  constexpr unsigned paths = 256;
  for (unsigned call = 0; call != 8 * paths; ++call) {
    through_plain_frame(paths + call * 37 % paths);
  }
  EXPECT_GT(recalls, 4 * paths);

  memo.forget();
  recalls = 0;
  through_plain_frame(paths);
  EXPECT_EQ(recalls, 0);
}

}  // namespace
}  // namespace heapvet::preload
