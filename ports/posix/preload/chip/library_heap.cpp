#include "ports/posix/preload/chip/library_heap.hpp"

#include <dlfcn.h>

#include <algorithm>
#include <array>
#include <cstdint>
#include <utility>

#include "ports/posix/preload/api/entry.hpp"
#include "ports/posix/preload/chip/failure_log.hpp"
#include "ports/posix/preload/memory/call.hpp"
#include "ports/posix/preload/memory/fault_log.hpp"
#include "ports/posix/preload/memory/poison.hpp"
#include "ports/posix/preload/memory/process_heap.hpp"
#include "ports/posix/preload/profile/counting.hpp"
#include "ports/posix/preload/profile/map_writer.hpp"
#include "ports/posix/preload/running/checkpoint.hpp"
#include "ports/posix/preload/system/journal_writer.hpp"
#include "ports/posix/preload/system/zone.hpp"
#include "protocol/observer.hpp"
#include "runtime/checks/canaries.hpp"

namespace heapvet::preload::library_heap {
namespace {

using journal::Occasion;

struct FreedBlock {
  ChipBlock block;
  Actor freer;
};

/// The library leaves damage in place, so every check finds it again.
struct Damage {
  Address address = 0;
  std::uint64_t birth = 0;

  friend bool operator==(const Damage&, const Damage&) = default;
};

constexpr std::size_t remembered_frees = std::size_t{1} << 16;

/// A gap that is too small for a header, canaries and the least block besides.
constexpr std::size_t most_between_neighbours = 39;

constinit const observer::Library* library = nullptr;
constinit BlockTable live;
constinit std::span<FreedBlock> freed;
constinit std::size_t free_count = 0;
constinit std::array<Damage, 4096> reported{};
constinit std::size_t reported_count = 0;
constinit Range trace_buffer;
/// Static ones, which keep their records after the tracer has let go of them.
constinit std::array<Range, 16> former_trace_buffers{};
constinit List<Range> own_ranges;
constinit int mapped_process = 0;

/// An abort is explained while the process's count of heap events is below this.
constinit thread_local std::uint64_t abort_expected_before = 0;
constexpr std::uint64_t whenever = UINT64_MAX;

[[gnu::noinline]] Actor actor_at(Address caller) {
  return {sites::capture_from(caller_origin(), caller), this_thread.task};
}

bool holds(const ChipBlock& block, Address address) {
  return address - block.data < std::max<std::size_t>(block.usable_bytes, 1);
}

template <class Predicate>
const FreedBlock* last_freed(Predicate&& is_sought) {
  for (std::size_t age = 1; age <= std::min(free_count, freed.size()); ++age) {
    const FreedBlock& candidate = freed[(free_count - age) % freed.size()];
    if (is_sought(candidate.block)) {
      return &candidate;
    }
  }
  return nullptr;
}

BlockFacts facts_of(const ChipBlock& block, std::optional<Actor> freer = std::nullopt) {
  return {block.data, block.size, Family::malloc, block.owner, freer};
}

/// At the basic level, the padding after the data serves as a canary. It costs the chip nothing.
Canaries guard_of(const ChipBlock& block) {
  const Address end = block.data + block.usable_bytes;
  return {block.data, {block.data, end}, end + block.guard_bytes};
}

std::optional<Fault> check_guard(const ChipBlock& block) {
  return block.guard_bytes == 0 || guard_of(block).are_intact()
             ? std::nullopt
             : guard_of(block).check(facts_of(block));
}

/// Puts our record of the block in place of the library's, whose ids mean nothing here. Returns
/// the block's birth, or 0.
std::uint64_t identify_block(Fault& fault) {
  const BlockFacts told = fault.block;
  fault.block = {told.data, told.size, told.family, std::nullopt, std::nullopt};
  if (const ChipBlock* block = told.freed ? nullptr : live.find(told.data)) {
    fault.block = facts_of(*block);
    if (fault.kind == FaultKind::heap_structure) {
      if (const std::optional<Fault> overflow = check_guard(*block)) {
        fault = *overflow;
        fault.reaches_next_block = true;
      } else if (fault.address == guard_of(*block).tail_end && block->guard_bytes == 0) {
        fault.kind = FaultKind::overflow;
        fault.reaches_next_block = true;
      }
    }
    return block->birth;
  }
  const bool is_stale_write = told.data == 0 && fault.damaged_bytes != 0;
  const Address start = fault.kind == FaultKind::double_free ? fault.address : told.data;
  const FreedBlock* gone = last_freed([&](const ChipBlock& block) {
    return is_stale_write ? holds(block, fault.address) : block.data == start;
  });
  if (gone == nullptr) {
    return 0;
  }
  fault.block = facts_of(gone->block, gone->freer);
  // An earlier owner of the same memory may have kept its pointer too.
  fault.block_is_inferred = fault.block_is_inferred || is_stale_write;
  return gone->block.birth;
}

bool is_news(const Damage& damage) {
  if (std::ranges::count(std::span{reported}.first(std::min(reported_count, reported.size())),
                         damage) != 0) {
    return false;
  }
  reported[reported_count++ % reported.size()] = damage;
  return true;
}

void write_fault(const Fault& fault, std::uint64_t birth, Occasion occasion,
                 std::optional<Actor> detector) {
  const bool is_damage = fault.damaged_bytes != 0 || fault.kind == FaultKind::heap_structure;
  if (is_damage && !is_news({fault.address, birth})) {
    return;
  }
  journal::Fault record = fault_log::describe(fault, occasion);
  if (const std::optional<journal::FaultKind> kind = poison_kind(fault.address);
      kind && fault.kind == FaultKind::invalid_free) {
    record.kind = *kind;
    record.evidence = journal::Evidence::poison_pointer;
  }
  if (detector) {
    record.detected = sites::record_of(*detector);
  }
  fault_log::write(record);
}

void lock() {
  Busy::enter();
  Call::meet_thread();
  Locked::acquire();
}

void unlock() {
  Locked::release();
  Busy::leave();
}

/// Runs `work` with the lock held.
template <class Work>
void locked(Work&& work) {
  lock();
  work();
  unlock();
}

void on_allocated(const observer::Allocation& made) {
  if (checkpoint::is_due()) {
    checkpoint::take_samples();
  }
  ChipBlock block{.data = made.data,
                  .size = made.asked_bytes,
                  .owner = actor_at(made.caller),
                  .caps = made.caps,
                  .guard_bytes = static_cast<std::uint32_t>(made.room_bytes - made.promised_bytes),
                  .usable_bytes = made.promised_bytes};
  if (block.guard_bytes != 0) {
    guard_of(block).write_tail();
  }
  // A block that is being moved must not count twice towards the peak.
  const bool is_moving = live.find(made.replaced) != nullptr;
  block.birth = count_allocated(block.owner, block.size);
  live.add(block);
  if (!is_moving) {
    ledger.settle();
  }
}

void on_freed(Address data, Occasion occasion, Address caller) {
  ChipBlock* block = live.find(data);
  if (block == nullptr) {
    return;
  }
  const Actor freer = actor_at(caller);
  if (const std::optional<Fault> overflow = check_guard(*block)) {
    write_fault(*overflow, block->birth, occasion, freer);
  }
  if (holds(*block, trace_buffer.start)) {
    trace_buffer = {};
  }
  freed[free_count++ % freed.size()] = {*block, freer};
  count_freed(block->owner, block->size);
  ledger.settle();
  live.remove(block);
}

void on_size_told(Address data, std::size_t size) {
  locked([&] {
    if (ChipBlock* block = live.find(data); block != nullptr && size > block->usable_bytes) {
      block->usable_bytes += block->guard_bytes;
      block->guard_bytes = 0;
    }
  });
}

void on_trace_buffer(Range buffer) {
  locked([&] {
    dl_find_object object{};
    auto* slot = std::ranges::find_if(former_trace_buffers, [](Range former) {
      return former.start == 0 || former.start == trace_buffer.start;
    });
    if (slot != former_trace_buffers.end() &&
        _dl_find_object(pointer_to(trace_buffer.start), &object) == 0) {
      *slot = trace_buffer;
    }
    trace_buffer = buffer;
    process_heap::announce_releases();
  });
}

void on_fault(const Fault& told, Occasion occasion, Address caller) {
  // Enough for a failed assertion to word its message.
  constexpr std::uint64_t events_before_abort = 16;
  locked([&] {
    Fault fault = told;
    const std::uint64_t birth = identify_block(fault);
    write_fault(fault, birth, occasion,
                caller != 0 ? std::optional{actor_at(caller)} : std::nullopt);
    abort_expected_before = occasion == Occasion::integrity_check
                                ? *journal_writer::heap_events + events_before_abort
                                : whenever;
  });
}

void on_fault_handled() {
  abort_expected_before = abort_expected_before == whenever ? 0 : abort_expected_before;
}

void on_failure(const journal::Failure& failure, Address caller) {
  locked([&] {
    if (const journal::Failure* record = failure_log::write(failure, actor_at(caller), live)) {
      journal_writer::append(fault_log::scene_of(record));
      write_maps(true);
    }
  });
}

bool fails(std::size_t size, Address caller) {
  if (!injection::is_on()) {
    return false;
  }
  const Busy busy;
  Call::meet_thread();
  return injection::fails(actor_at(caller).site, caller_origin(), size, caller);
}

/// The library does not say what lies between the live blocks.
void write_map(const journal::Map& region, std::span<const ChipBlock*> blocks) {
  MapWriter map(region, 2 * blocks.size() + 1);
  Address end = region.start;
  const auto skip_to = [&](Address next) {
    if (next > end + most_between_neighbours) {
      map.add({end, next}, journal::SpanState::unlisted);
    }
  };
  for (const ChipBlock* block : blocks) {
    // Those of a nested region have a map of their own.
    if (block->data >= end) {
      skip_to(block->data);
      end = block->data + block->size;
      map.add({block->data, end}, journal::SpanState::used, block->owner);
    }
  }
  skip_to(region.start + region.size_bytes);
}

constexpr observer::Observer the_observer{
    lock,     unlock,           on_allocated, on_freed, on_size_told, on_trace_buffer,
    on_fault, on_fault_handled, on_failure,   fails};

}  // namespace

extern "C" HEAPVET_EXPORT const observer::Observer* heapvet_observer_v2(
    const observer::Library* newcomer) {
  bool is_first = false;
  locked([&] {
    is_first = library == nullptr;
    if (!is_first) {
      return;
    }
    freed = make_table<FreedBlock>(remembered_frees);
    if (freed.empty()) {
      exit_for_lack_of_memory();
    }
    library = newcomer;
    journal_writer::append(journal::Library{library->level, library->replaces_malloc, {}});
  });
  return is_first ? &the_observer : nullptr;
}

bool replaces_malloc() {
  return library != nullptr && library->replaces_malloc;
}

const BlockTable& live_blocks() {
  return live;
}

void check() {
  if (library == nullptr) {
    return;
  }
  library->check();
  live.for_each([](const ChipBlock& block) {
    if (const std::optional<Fault> overflow = check_guard(block)) {
      write_fault(*overflow, block.birth, Occasion::final_check, std::nullopt);
    }
  });
}

void write_maps(bool is_from_failure) {
  if (library == nullptr || std::exchange(mapped_process, process_id()) == process_id()) {
    return;
  }
  std::size_t count = 0;
  live.for_each([&](const ChipBlock& /*block*/) { ++count; });
  const std::span<const ChipBlock*> blocks = make_table<const ChipBlock*>(count + 1);
  const std::optional<std::span<const Range>> memories = own_memory();
  if (blocks.empty() || !memories) {
    return;
  }
  count = 0;
  live.for_each([&](const ChipBlock& block) { blocks[count++] = &block; });
  std::ranges::sort(blocks.first(count), {}, &ChipBlock::data);
  for (const Range memory : *memories) {
    // The library's tables are told from its regions only by having no blocks.
    const auto first =
        std::ranges::upper_bound(blocks.first(count), memory.start, {}, &ChipBlock::data);
    const auto end =
        std::ranges::lower_bound(blocks.first(count), memory.end, {}, &ChipBlock::data);
    if (first < end) {
      write_map({memory.start, memory.size(), 0, {"heap_caps"}, is_from_failure ? 1U : 0U},
                {first, end});
    }
  }
}

std::optional<std::span<const Range>> own_memory() {
  if (library != nullptr) {
    static constinit std::size_t count = 0;
    count = 1 + former_trace_buffers.size();
    library->list_own_memory([](Range /*memory*/) { ++count; });
    if (!own_ranges.reserve(count)) {
      return std::nullopt;
    }
    library->list_own_memory([](Range memory) { own_ranges.push(memory); });
    own_ranges.push(trace_buffer);
    for (const Range buffer : former_trace_buffers) {
      own_ranges.push(buffer);
    }
    std::sort(own_ranges.begin(), own_ranges.end(),
              [](Range a, Range b) { return a.start < b.start; });
  }
  return std::span<const Range>{own_ranges.begin(), own_ranges.end()};
}

void find_neighbours(Range data, journal::Scene& scene) {
  live.for_each([&](const ChipBlock& block) {
    const bool is_below = data.start - (block.data + block.size) <= most_between_neighbours;
    const bool is_above = block.data - data.end <= most_between_neighbours;
    if (block.data != data.start && (is_below || is_above)) {
      journal::Neighbour& side = is_below ? scene.below : scene.above;
      if (side.address == 0 || (block.data > side.address) == is_below) {
        side = {block.data, block.size, sites::record_of(block.owner), journal::SpanState::used};
      }
    }
  });
}

void note_released(Address data) {
  if (data == trace_buffer.start) {
    trace_buffer = {};
  }
}

std::optional<BlockFacts> source_of_poison(journal::FaultKind kind, Address pointer) {
  const ChipBlock* holder = nullptr;
  live.for_each([&](const ChipBlock& block) {
    // Of nested blocks, the innermost.
    if (holds(block, pointer) && (holder == nullptr || block.data > holder->data)) {
      holder = &block;
    }
  });
  if (kind == journal::FaultKind::uninitialized_use) {
    return holder != nullptr && holds_new_fill({holder->data, holder->data + holder->size})
               ? std::optional{facts_of(*holder)}
               : std::nullopt;
  }
  const FreedBlock* gone =
      last_freed([&](const ChipBlock& block) { return holds(block, pointer); });
  return gone != nullptr && (holder == nullptr || holder->birth < gone->block.birth)
             ? std::optional{facts_of(gone->block, gone->freer)}
             : std::nullopt;
}

bool explains_abort() {
  return *journal_writer::heap_events < abort_expected_before;
}

}  // namespace heapvet::preload::library_heap
