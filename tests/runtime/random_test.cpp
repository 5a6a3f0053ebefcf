// Seeded sequences of every operation, judged by a model that knows only what the heap promises.
#include <array>
#include <cstring>
#include <iterator>
#include <map>
#include <random>

#include "tests/runtime/harness/heap_test.hpp"

namespace heapvet::test {
namespace {

class Random : public HeapTest {
 protected:
  /// Two regions, each with a capability of its own, and one that they share.
  void start(unsigned seed) {
    restart_without_regions();
    random_.seed(seed);
    log_.on_allocated = [this](const BlockEvent& event) {
      block_bytes_[event.data.start] = event.block_bytes;
    };
    for (Area& area : areas_) {
      ASSERT_TRUE(heap_->add_region(new_memory(area.bytes, below(16)), {area.caps, shared}));
      area.free_bytes = heap_->free_bytes(area.caps);
      Byte* everything = allocate({area.free_bytes, area.caps});
      area.extent = extent_of(everything);
      release_at_once(everything);
    }
  }

  void step() {
    const std::size_t choice = below(100);
    if (choice == 0) {
      EXPECT_TRUE(heap_->check(0));
    } else if (choice < 45 || live_.empty()) {
      allocate_one();
    } else if (choice < 65) {
      reallocate_one();
    } else {
      release(take_one().data);
    }
  }

  void expect_exact_free_bytes() {
    for (const Area& area : areas_) {
      std::size_t held = 0;
      for (const auto& [start, block] : live_) {
        held += area.extent.contains(start) ? block.extent.size() : 0;
      }
      EXPECT_EQ(heap_->free_bytes(area.caps), area.free_bytes - std::min(held, area.free_bytes));
    }
    EXPECT_EQ(log_.live_blocks, live_.size());
  }

  void finish() {
    log_.interrupt = nullptr;
    while (!live_.empty()) {
      release(take_one().data);
    }
    expect_exact_free_bytes();
    EXPECT_TRUE(heap_->check(0));
    for (const Area& area : areas_) {
      EXPECT_NE(allocate({area.free_bytes, area.caps}), nullptr);
    }
  }

  [[nodiscard]] bool has_gone_wrong() const { return HasFailure() || !log_.faults.empty(); }
  std::size_t below(std::size_t limit) { return random_() % limit; }

  std::size_t failures_ = 0;

 private:
  static constexpr Caps shared = 4;

  struct Area {
    Caps caps;
    std::size_t bytes;
    std::size_t free_bytes = 0;
    Range extent{};
  };

  struct Live {
    Byte* data;
    std::size_t size;
    Byte content;
    Range extent;
  };

  Request random_request() {
    constexpr std::array<Caps, 3> caps{1, 2, shared};
    constexpr std::array<std::size_t, 6> size_limits{16, 16, 64, 200, 700, 4000};
    return {below(size_limits[below(size_limits.size())]), caps[below(caps.size())]};
  }

  void allocate_one() {
    Request request = random_request();
    request.alignment = below(5) == 0 ? std::size_t{1} << below(10) : 1;
    request.is_zeroed = below(4) == 0;
    Byte* data = allocate(request);
    if (data == nullptr) {
      expect_no_room_for(request);
      return;
    }
    if (request.is_zeroed || GetParam().has_fills()) {
      EXPECT_TRUE(all_are(data, request.size, request.is_zeroed ? 0 : 0xCE));
    }
    adopt(data, request);
  }

  void reallocate_one() {
    const Live old = take_one();
    Request request = random_request();
    if (below(2) == 0) {
      request.size = old.size - old.size / 16 + below(old.size / 8 + 8);
    }
    auto* data = static_cast<Byte*>(heap_->reallocate(old.data, request, owner));
    if (data == nullptr) {
      live_.emplace(old.extent.start, old);
      expect_no_room_for(request);
      return;
    }
    EXPECT_TRUE(all_are(data, std::min(old.size, request.size), old.content));
    if (GetParam().has_fills() && request.size > old.size) {
      EXPECT_TRUE(all_are(data + old.size, request.size - old.size, 0xCE));
    }
    adopt(data, request);
  }

  /// Checks a new block's place, and gives it contents.
  void adopt(Byte* data, const Request& request) {
    const Range extent = extent_of(data);
    EXPECT_EQ(address_of(data) % std::max(request.alignment, GetParam().granule), 0U);
    const std::size_t needed = request.size + GetParam().overhead_bytes;
    EXPECT_GE(extent.size(), needed);
    EXPECT_LT(extent.size(), needed + 8 * word_bytes);
    const Area& area = areas_[areas_[0].extent.contains(extent.start) ? 0 : 1];
    EXPECT_TRUE(area.extent.contains(extent.start) && extent.end <= area.extent.end);
    EXPECT_TRUE(request.caps == shared || request.caps == area.caps);
    const auto after = live_.lower_bound(extent.start);
    EXPECT_TRUE(after == live_.end() || extent.end <= after->first);
    EXPECT_TRUE(after == live_.begin() || std::prev(after)->second.extent.end <= extent.start);

    const auto content = static_cast<Byte>(random_());
    std::memset(data, content, request.size);
    live_.emplace(extent.start, Live{data, request.size, content, extent});
  }

  /// Takes a block out of the model, so that an interrupt leaves it alone.
  Live take_one() {
    const auto chosen = std::next(live_.begin(), static_cast<std::ptrdiff_t>(below(live_.size())));
    const Live block = chosen->second;
    live_.erase(chosen);
    EXPECT_TRUE(all_are(block.data, block.size, block.content));
    return block;
  }

  /// A failure is right only if no gap between live blocks is a size class above the request.
  void expect_no_room_for(const Request& request) {
    ++failures_;
    // An operation that was interrupted holds memory that the model does not see.
    if (log_.interrupt) {
      return;
    }
    const std::size_t needed =
        request.size + request.alignment + GetParam().overhead_bytes + 8 * word_bytes;
    for (const Area& area : areas_) {
      if (request.caps == shared || request.caps == area.caps) {
        EXPECT_LT(largest_gap_in(area.extent), needed + needed / 16);
      }
    }
  }

  [[nodiscard]] std::size_t largest_gap_in(Range area) const {
    std::size_t largest = 0;
    Address gap_start = area.start;
    for (const auto& [start, block] : live_) {
      if (area.contains(start)) {
        largest = std::max(largest, start - gap_start);
        gap_start = block.extent.end;
      }
    }
    return std::max(largest, area.end - gap_start);
  }

  Range extent_of(const Byte* data) {
    const Address start = address_of(data) - GetParam().data_offset;
    return {start, start + block_bytes_.at(address_of(data))};
  }

  std::mt19937 random_;
  std::array<Area, 2> areas_{{{1, 12 * 1024}, {2, 5 * 1024}}};
  /// By the address of the header.
  std::map<Address, Live> live_;
  /// What the port was told, by the address of the data.
  std::map<Address, std::size_t> block_bytes_;
};

HEAPVET_RUN_WHERE(Random, true);

TEST_P(Random, OperationsAgreeWithTheModel) {
  for (unsigned seed = 1; seed <= 4; ++seed) {
    SCOPED_TRACE(seed);
    start(seed);
    for (int steps = 0; steps != 3000; ++steps) {
      step();
      expect_exact_free_bytes();
      ASSERT_FALSE(has_gone_wrong()) << "at step " << steps;
    }
    finish();
  }
  EXPECT_GT(failures_, 0U) << "the regions never ran out";
}

TEST_P(Random, OperationsAgreeWithTheModelWhenInterrupted) {
  std::size_t interruptions = 0;
  for (unsigned seed = 1; seed <= 4; ++seed) {
    SCOPED_TRACE(seed);
    start(seed);
    for (int steps = 0; steps != 1500; ++steps) {
      log_.interrupt = [&] {
        // Bursts reach the states that need several operations in one interruption.
        for (std::size_t burst = below(3) == 0 ? 1 + below(4) : 0; burst != 0; --burst) {
          ++interruptions;
          step();
        }
      };
      step();
      log_.interrupt = nullptr;
      expect_exact_free_bytes();
      ASSERT_FALSE(has_gone_wrong()) << "at step " << steps;
    }
    finish();
  }
  EXPECT_GT(interruptions, 1000U);
}

}  // namespace
}  // namespace heapvet::test
