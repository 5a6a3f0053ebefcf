#include "runtime/api/failure.hpp"

#include <algorithm>
#include <array>
#include <optional>
#include <utility>

#include "runtime/api/leak_checks.hpp"
#include "runtime/api/library.hpp"
#include "runtime/api/pool_report.hpp"
#include "runtime/caps/splitters.hpp"

namespace heapvet {
namespace {

/// Lets through a few failures of different callers. Each minute, and for a port with no clock
/// each so many failures, it starts afresh. The caller locks.
class FailureLimit {
 public:
  /// If this one is to be explained, how many before it were not.
  std::optional<std::size_t> admit(Word caller, std::uint64_t now_ms) {
    if (++failures_ > period_failures || now_ms - period_start_ms_ >= period_ms) {
      period_start_ms_ = now_ms;
      failures_ = 1;
      count_ = 0;
    }
    const auto seen = std::span{callers_}.first(count_);
    if (is_printing || count_ == callers_.size() || std::ranges::count(seen, caller) != 0) {
      ++skipped_;
      return std::nullopt;
    }
    callers_[count_++] = caller;
    is_printing = true;
    return std::exchange(skipped_, 0);
  }

  /// An output function may itself fail to allocate.
  bool is_printing = false;

 private:
  static constexpr std::uint64_t period_ms = 60'000;
  static constexpr std::size_t period_failures = 10'000;

  std::array<Word, 4> callers_{};
  std::size_t count_ = 0;
  std::size_t failures_ = 0;
  std::size_t skipped_ = 0;
  std::uint64_t period_start_ms_ = 0;
};

constinit FailureLimit failure_limit;

struct FailureRoom {
  bool has_such_memory = false;
  std::size_t free_bytes = 0;
  std::size_t largest_bytes = 0;
  std::size_t largest_elsewhere = 0;
};

[[gnu::noinline]] FailureRoom room_for(Caps caps) {
  FailureRoom room;
  for (const LibraryPool& pool : PoolsWith{0}) {
    const multi_heap_info_t info = info_of(the_heap.state(), pool);
    if (caps != 0 && pool.has(caps)) {
      room.has_such_memory = true;
      room.free_bytes += info.total_free_bytes;
      room.largest_bytes = std::max(room.largest_bytes, info.largest_free_block);
    } else if (pool.has(MALLOC_CAP_8BIT)) {
      // Memory for whole words only is no way out.
      room.largest_elsewhere = std::max(room.largest_elsewhere, info.largest_free_block);
    }
  }
  return room;
}

[[gnu::noinline]] void print_holders(Printer& out) {
  std::array<heapvet_site_t, 5> sites{};
  const std::size_t count = heapvet_get_sites(sites.data(), sites.size());
  for (const heapvet_site_t& site : std::span{sites}.first(std::min(count, sites.size()))) {
    out.print("heapvet: holder has %zu bytes in %zu blocks", site.bytes, site.blocks);
    print_owner(out, site.stack);
  }
}

[[gnu::noinline]] void print_splitters(Printer& out, const Request& request, std::size_t largest) {
  SplitterSearch search{request.size};
  for (const LibraryPool& pool : PoolsWith{request.caps}) {
    search.begin_region();
    BlockWalk walk{the_heap.state(), pool};
    for (Extent extent; walk.next(extent);) {
      search.add(extent, [&](std::size_t bytes) { return largest_request(pool, bytes); });
    }
  }
  if (search.hole_bytes() <= largest) {
    return;
  }
  for (const SplitterSearch::Splitter& block : search.best()) {
    out.print("heapvet: splitter has %zu bytes at 0x%08zx in a hole of %zu", block.data.size(),
              std::size_t{block.data.start}, block.hole_bytes);
    print_owner(out, stack_of_site(block.site));
  }
  out.print("heapvet: freeing those would open %zu bytes\n", search.hole_bytes());
}

}  // namespace

void print_failure(const Request& request, const Origin& origin) {
  std::array<Address, options::site_depth> frames{};
  Platform::capture_stack(origin, std::span{frames});
  Word caller = 0;
  for (const Address frame : frames) {
    caller = 31 * caller + frame;
  }
  const std::uint64_t now_ms = Platform::uptime_ms();
  const std::optional<std::size_t> skipped = [&] {
    const Locked locked;
    return failure_limit.admit(caller, now_ms);
  }();
  if (!skipped) {
    return;
  }
  Request adjusted = request;
  Platform::adjust(adjusted);
  const FailureRoom room = room_for(adjusted.caps);
  const bool is_fragmented = room.free_bytes >= request.size;
  const bool is_misplaced = !room.has_such_memory || room.largest_elsewhere >= request.size;
  const char* shortage = is_misplaced ? "wrong-capabilities" : "exhausted";
  {
    Printer out{Channel::error};
    out.print("heapvet: no memory for %zu bytes with caps 0x%08zx: %s\n", request.size,
              std::size_t{request.caps}, is_fragmented ? "fragmented" : shortage);
    out.print("heapvet: such memory has %zu bytes free, largest %zu, other memory %zu at most\n",
              room.free_bytes, room.largest_bytes, room.largest_elsewhere);
    out.print("heapvet: asked by");
    out.print_stack({frames.begin(), std::ranges::find(frames, Address{0})});
    out.print("\n");
    print_holders(out);
    if (is_fragmented) {
      print_splitters(out, adjusted, room.largest_bytes);
    }
    out.print("heapvet: end of failure, after %zu not shown\n", *skipped);
  }
  const Locked locked;
  failure_limit.is_printing = false;
}

}  // namespace heapvet

bool heapvet_fail_allocation([[maybe_unused]] size_t nth) {
  if constexpr (heapvet::options::injects_failures) {
    const heapvet::Locked locked;
    heapvet::the_injection = {0, nth};
  }
  return heapvet::options::injects_failures;
}

size_t heapvet_count_allocations() {
  if constexpr (heapvet::options::injects_failures) {
    const heapvet::Locked locked;
    return heapvet::the_injection.made;
  }
  return 0;
}
