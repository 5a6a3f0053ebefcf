#include "tests/runtime/harness/variants.hpp"

#include <ostream>

namespace heapvet::test {
namespace {

/// Records what the heap tells it, and holds the heap to the Port contract.
struct TestPort {
  struct LockState {};

  struct Caller {
    TestPort& port;
    Actor who;

    [[nodiscard]] Actor actor() const {
      port.expect_locked(true, "actor() is asked with the lock");
      return who;
    }
  };

  LockState lock() {
    expect_locked(false, "the lock is never nested");
    log->is_locked = true;
    return {};
  }

  [[gnu::noinline]] void unlock(LockState /*state*/) {
    expect_locked(true, "only a held lock is released");
    log->is_locked = false;
    ++log->unlocks;
    if (log->interrupt && !log->is_in_interrupt) {
      log->is_in_interrupt = true;
      log->interrupt();
      log->is_in_interrupt = false;
    }
  }

  [[gnu::noinline]] void report(const Fault& fault, Caller& /*caller*/) {
    expect_locked(false, "faults are reported without the lock");
    log->faults.push_back(fault);
  }

  [[gnu::noinline]] void on_allocated(const BlockEvent& event, Caller& /*caller*/) {
    expect_locked(true, "on_allocated() is called with the lock");
    ++log->live_blocks;
    if (log->on_allocated) {
      log->on_allocated(event);
    }
  }

  void on_freed(const BlockEvent& /*event*/, Caller& /*caller*/) {
    expect_locked(true, "on_freed() is called with the lock");
    --log->live_blocks;
  }

  [[gnu::noinline]] void expect_locked(bool is_locked, const char* promise) {
    if (log->is_locked != is_locked && log->broken_promise == nullptr) {
      log->broken_promise = promise;
    }
  }

  PortLog* log = nullptr;
};

template <class Config>
class HeapOf final : public AnyHeap {
 public:
  explicit HeapOf(PortLog& log) { heap_.port().log = &log; }

  bool add_region(Range memory, const CapsByPriority& caps) override {
    return heap_.add_region(memory, caps) != nullptr;
  }

  void* allocate(const Request& request, Actor actor) override {
    TestPort::Caller caller{heap_.port(), actor};
    return heap_.allocate_out_of_line(request, caller);
  }

  void release(void* pointer, Actor actor, Claim claim) override {
    TestPort::Caller caller{heap_.port(), actor};
    heap_.release_out_of_line(pointer, caller, claim);
  }

  void* reallocate(void* pointer, const Request& request, Actor actor) override {
    TestPort::Caller caller{heap_.port(), actor};
    return heap_.reallocate(pointer, request, caller);
  }

  bool resize(void* pointer, const Request& request, Actor actor) override {
    TestPort::Caller caller{heap_.port(), actor};
    return heap_.resize(pointer, request, caller);
  }

  std::optional<std::size_t> size_of(void* pointer) override {
    TestPort::Caller caller{heap_.port(), {}};
    return heap_.size_of(pointer, caller);
  }

  bool check(Caps caps) override {
    TestPort::Caller caller{heap_.port(), {}};
    return heap_.check(caps, [&](const Fault& fault) { heap_.port().report(fault, caller); });
  }

  std::size_t free_bytes(Caps caps) override { return heap_.free_bytes(caps); }

  bool walk(std::vector<Extent>& extents) override {
    bool is_whole = true;
    for (Pool<Config>* pool = nullptr; (pool = heap_.state().next_pool(pool, 0)) != nullptr;) {
      BlockWalk walk{heap_.state(), *pool};
      for (Extent extent; walk.next(extent);) {
        extents.push_back(extent);
      }
      is_whole = is_whole && walk.damaged_header() == 0;
    }
    return is_whole;
  }

  std::size_t largest_fit() override {
    const Pool<Config>* pool = heap_.state().next_pool(nullptr, 0);
    return pool != nullptr ? pool->region.largest_fit() : 0;
  }

  Range list_heads() override { return heap_.state().pools->region.lists().heads(); }

  void set_quarantine_limit([[maybe_unused]] std::size_t bytes) override {
    if constexpr (Config::quarantine_entries != 0) {
      heap_.state().quarantine.set_limit(bytes);
    }
  }

  std::size_t quarantined_blocks() override {
    if constexpr (Config::quarantine_entries != 0) {
      return heap_.state().quarantine.count();
    } else {
      return 0;
    }
  }

 private:
  Heap<Config, TestPort> heap_;
};

/// Steps are short, so that small heaps release the lock in every place that large ones do.
template <Level ChosenLevel, std::size_t QuarantineEntries, std::size_t GranuleWords = 1>
struct ChipConfig : DefaultConfig {
  static constexpr Level level = ChosenLevel;
  static constexpr std::size_t granule = GranuleWords * word_bytes;
  static constexpr std::size_t quarantine_entries = QuarantineEntries;
  static constexpr std::size_t step_bytes = 128;
  static constexpr std::size_t step_blocks = 3;
};

struct OwnersOnlyConfig : ChipConfig<Level::basic, 0> {
  static constexpr bool records_owners = true;
};

/// Every option that a host sets differently.
struct HostConfig : DefaultConfig {
  static constexpr Level level = Level::comprehensive;
  static constexpr std::size_t granule = 16;
  static constexpr std::size_t head_canary_words = 3;
  static constexpr std::size_t tail_canary_words = 2;
  static constexpr std::size_t quarantine_entries = 16;
  static constexpr std::size_t step_bytes = max_region_bytes;
  static constexpr std::size_t step_blocks = 4096;
  static constexpr bool has_bit_scan = true;
  static constexpr bool words_only = false;
  static constexpr bool salvages = true;
};

/// The offsets follow the documented layout, not the runtime's own arithmetic.
template <class Config>
Variant variant_of(const char* name) {
  const bool is_basic = Config::level == Level::basic;
  const std::size_t data_offset =
      word_bytes * (is_basic ? (Config::records_owners ? 2 : 1) : 2 + Config::head_canary_words);
  return {name,
          Config::level,
          Config::granule,
          data_offset,
          data_offset + (is_basic ? 0 : word_bytes * Config::tail_canary_words),
          Config::quarantine_entries,
          Config::step_bytes,
          Config::step_blocks,
          Config::salvages,
          [](PortLog& log) -> std::unique_ptr<AnyHeap> {
            return std::make_unique<HeapOf<Config>>(log);
          }};
}

}  // namespace

void PrintTo(const Variant& variant, std::ostream* out) {
  *out << variant.name;
}

std::vector<Variant> all_variants() {
  return {variant_of<ChipConfig<Level::basic, 0>>("basic"),
          variant_of<OwnersOnlyConfig>("basic_owners"),
          variant_of<ChipConfig<Level::light, 0>>("light"),
          variant_of<ChipConfig<Level::comprehensive, 0>>("comprehensive"),
          variant_of<ChipConfig<Level::light, 8, 2>>("light_quarantine"),
          variant_of<ChipConfig<Level::comprehensive, 8>>("comprehensive_quarantine"),
          variant_of<HostConfig>("host")};
}

std::vector<Variant> variants_where(bool (*is_wanted)(const Variant&)) {
  std::vector<Variant> variants = all_variants();
  std::erase_if(variants, [&](const Variant& variant) { return !is_wanted(variant); });
  return variants;
}

}  // namespace heapvet::test
