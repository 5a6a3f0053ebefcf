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

}  // namespace
}  // namespace heapvet::preload
