// Runs the steps on standard input against the library, and judges each call by a model that knows
// only the documentation. It includes nothing of runtime/. On success it prints its counts.
#include <unistd.h>

#include <array>
#include <cinttypes>
#include <cstdio>
#include <cstring>
#include <list>
#include <optional>
#include <string_view>

#include "tests/runtime/harness/fenced_memory.hpp"
#include "tests/stress/model/library_calls.hpp"
#include "tests/stress/model/own_heap.hpp"
#include "tests/stress/steps.hpp"

namespace heapvet::stress {
namespace {

class Driver {
 public:
  Driver() { heap_.inject_failure(0); }

  void run_step(std::string_view kind, std::size_t count, std::uint32_t seed) {
    dice_.seed(seed);
    const Operation chosen = kind == mixed_step ? nullptr : operation_named(kind);
    for (; count != 0; --count, ++operations_) {
      surroundings.output.clear();
      (this->*(chosen != nullptr ? chosen : any_operation()))();
    }
  }

  /// All memory must come back, but for the blocks that hold regions.
  void finish() {
    audit_everything();
    heap_.inject_failure(0);
    while (heap_.has_blocks()) {
      calls_.release();
    }
    heap_.scopes.end_all(dice_);
    audit_everything();
    for (const Region& region : heap_.regions.all()) {
      if (region.space.is_empty()) {
        take_whole(region);
      }
    }
    for (std::optional<OwnHeap>& own : own_heaps_) {
      if (own) {
        surroundings.output.clear();
        own->finish();
      }
    }
    for (const test::FencedMemory& memory : memories_) {
      REQUIRE(memory.has_clean_margins());
    }
  }

  /// A state that the configuration lacks is left out.
  void print_counts() const {
    std::printf("operations %zu\nexhaustion %zu\nrefused_region %zu\n", operations_,
                reached.exhaustion, reached.refused_region);
    if (options.site_count != 0) {
      std::printf("full_sites %zu\n", reached.full_sites);
    }
    if (options.task_count != 0) {
      std::printf("full_tasks %zu\n", reached.full_tasks);
    }
    if (options.traces) {
      std::printf("full_trace %zu\n", reached.full_trace);
    }
  }

 private:
  using Operation = void (Driver::*)();
  static constexpr std::size_t most_regions = 14;

  /// In the order of `step_kinds`.
  static Operation operation_at(std::size_t index) {
    static constexpr std::array<Operation, step_kinds.size()> operations{
        &Driver::allocate,      &Driver::reallocate, &Driver::release, &Driver::largest,
        &Driver::own_heap,      &Driver::add_region, &Driver::figures, &Driver::find,
        &Driver::inspect,       &Driver::trace,      &Driver::task,    &Driver::scope,
        &Driver::change_setting};
    return operations.at(index);
  }

  static Operation operation_named(std::string_view kind) {
    std::size_t index = 0;
    while (index != step_kinds.size() && step_kinds[index].name != kind) {
      ++index;
    }
    REQUIRE_THAT(index, <, step_kinds.size());
    return operation_at(index);
  }

  Operation any_operation() {
    std::size_t index = 0;
    for (std::size_t rest = dice_.below(1000); rest >= step_kinds.at(index).share; ++index) {
      rest -= step_kinds[index].share;
    }
    return operation_at(index);
  }

  void allocate() { calls_.allocate(); }
  void reallocate() { calls_.reallocate(); }
  void release() { calls_.release(); }
  void largest() { calls_.allocate_largest(); }
  void figures() { heap_.regions.audit_figures(heap_.regions.some_caps(dice_)); }
  void trace() { heap_.trace.operate(dice_); }
  void scope() { heap_.scopes.operate(dice_); }

  /// A task is known by its allocations.
  void task() {
    heap_.tasks.operate(dice_);
    calls_.allocate();
  }

  void find() {
    if (heap_.has_blocks()) {
      heap_.audit_block(heap_.some_block(dice_), dice_);
    }
  }

  /// Around the least that holds a block, or enough for some.
  std::size_t region_size() {
    return dice_.one_in(2) ? dice_.below(150 * word) : dice_.below(dice_.one_in(4) ? 40000 : 6000);
  }

  void own_heap() {
    std::optional<OwnHeap>& own = own_heaps_[dice_.below(own_heaps_.size())];
    if (own && own->exists() && !dice_.one_in(200)) {
      own->operate();
    } else {
      if (own) {
        own->finish();
      }
      own.emplace(region_size(), dice_);
    }
    heap_.sites.note_latest_call();
    LibraryHeap::judge_refusal(nullptr, 0);
  }

  void add_region() {
    if (heap_.regions.all().size() == most_regions) {
      return;
    }
    const std::size_t bytes = region_size();
    if (dice_.one_in(4)) {
      return add_nested_region(bytes);
    }
    const test::FencedMemory& memory = memories_.emplace_back(bytes, dice_.below(2 * word));
    if (!heap_.regions.add(address_of(memory.start()), bytes, dice_)) {
      REQUIRE(memory.has_clean_margins());
      memories_.pop_back();
    }
  }

  /// The block that holds it is never freed.
  void add_nested_region(std::size_t bytes) {
    if (calls_.allocate_plainly(bytes, MALLOC_CAP_8BIT) == nullptr) {
      return;
    }
    Block block = heap_.withdraw_newest();
    if (!heap_.regions.add(block.contents.data, bytes, dice_)) {
      block.contents.write(block.contents.data, block.contents.size, dice_);
      heap_.put_back(block);
    }
  }

  void change_setting() {
    if (dice_.one_in(2)) {
      heap_.regions.monitor(dice_.one_in(2));
    } else if (dice_.one_in(2)) {
      heap_.inject_failure(dice_.below(10));
    } else {
      calls_.set_internal_limit(dice_.one_in(2) ? SIZE_MAX : dice_.below(2000));
    }
  }

  void inspect() {
    const Caps caps = heap_.regions.some_caps(dice_);
    switch (dice_.below(20)) {
      case 0:
        return audit_everything();
      case 1:
        return heap_.regions.audit_text(caps);
      case 2:
        return heap_.trace.audit_dump();
      case 3:
        REQUIRE(CALL(heap_caps_check_integrity, caps, true));
        return;
      case 4:
      case 5:
        return heap_.regions.audit_info(caps);
      case 6:
        return heap_.trace.audit();
      default:
        REQUIRE(CALL(heapvet_check_step, true) != HEAPVET_CHECK_DAMAGED);
    }
  }

  void audit_everything() {
    REQUIRE(CALL(heap_caps_check_integrity_all, true));
    heap_.regions.audit_walk();
    heap_.regions.audit_info(0);
    heap_.audit_contents();
    heap_.audit_tasks();
    heap_.sites.audit();
    heap_.trace.audit();
  }

  /// Another region may be asked first, and is then used up.
  void take_whole(const Region& region) {
    const Caps caps = region.caps & ~Caps{MALLOC_CAP_EXEC};
    const std::size_t size = region.space.free_bytes();
    while (region.space.is_empty()) {
      REQUIRE(calls_.allocate_plainly(size, caps) != nullptr);
    }
  }

  Dice dice_;
  LibraryHeap heap_;
  LibraryCalls calls_{heap_, dice_};
  std::list<test::FencedMemory> memories_;
  std::array<std::optional<OwnHeap>, 3> own_heaps_;
  std::size_t operations_ = 0;
};

}  // namespace
}  // namespace heapvet::stress

int main() {
  constexpr unsigned hang_seconds = 120;
  alarm(hang_seconds);
  // The C library would take this from the heap under test.
  static std::array<char, BUFSIZ> input_buffer;
  std::setvbuf(stdin, input_buffer.data(), _IOFBF, input_buffer.size());

  heapvet::stress::listen_to_library();
  heapvet::stress::Driver driver;
  std::array<char, 32> kind{};
  std::size_t count = 0;
  std::uint32_t seed = 0;
  while (std::scanf("%31s %zu %" SCNu32, kind.data(), &count, &seed) == 3) {
    driver.run_step(kind.data(), count, seed);
  }
  REQUIRE(std::feof(stdin) != 0);
  driver.finish();
  driver.print_counts();
}
