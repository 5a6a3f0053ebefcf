#include "ports/posix/preload/chip/limit.hpp"

#include <algorithm>
#include <array>
#include <atomic>
#include <span>
#include <utility>

#include "ports/posix/preload/chip/block_table.hpp"
#include "ports/posix/preload/chip/failure_log.hpp"
#include "ports/posix/preload/chip/host_needs.hpp"
#include "ports/posix/preload/memory/fault_log.hpp"
#include "ports/posix/preload/profile/map_writer.hpp"
#include "ports/posix/preload/system/journal_writer.hpp"
#include "ports/posix/preload/system/zone.hpp"
#include "protocol/chips.hpp"
#include "protocol/rooms.hpp"
#include "runtime/caps/splitters.hpp"

namespace heapvet::preload::limit {
namespace {

struct ModelConfig : DefaultConfig {
  static constexpr std::size_t max_region_bytes = journal::max_region_bytes;
  static constexpr bool has_bit_scan = true;
};

/// The program never sees the model's memory, so there is nothing to report or record.
struct ModelPort {
  struct LockState {};
  struct Caller {
    static Actor actor() { return {}; }
  };

  static LockState lock() { return {}; }
  static void unlock(LockState /*state*/) {}
  static void report(const Fault& /*fault*/, Caller& /*caller*/) {}
  static void on_allocated(const BlockEvent& /*event*/, Caller& /*caller*/) {}
  static void on_freed(const BlockEvent& /*event*/, Caller& /*caller*/) {}
};

using Model = Heap<ModelConfig, ModelPort>;

/// ESP-IDF's default for CONFIG_SPIRAM_MALLOC_ALWAYSINTERNAL.
constexpr std::size_t most_preferring_internal = 16384;

enum class Counting : std::uint8_t { unknown, counted, exempt };

constinit Model model;
constinit ModelPort::Caller anyone;
constinit BlockTable blocks;
constinit std::span<std::atomic<Counting>> counting_by_site;

void* try_to_make(void* old_twin, const Request& request) {
  return old_twin != nullptr ? model.reallocate(old_twin, request, anyone)
                             : model.allocate_out_of_line(request, anyone);
}

/// A region of the model, and where the chip has it.
struct ChipRegion {
  const Model::Pool* pool = nullptr;
  journal::Region settings;

  [[nodiscard]] Address on_chip(Address address) const {
    return address - pool->memory.start + settings.start;
  }

  /// In address order, and in the chip's addresses. A block has the size that was asked for.
  template <class Visit>
  void for_each_extent(Visit&& visit) const {
    for (Address at = pool->region.blocks().start; at != pool->region.blocks().end;) {
      const Block block = *pool->region.block_at(at);
      at = block.end();
      Extent extent{{on_chip(block.start), on_chip(at)}, {}, {}};
      const Address twin = block.start + Model::Layout::data_offset;
      if (const ChipBlock* known = block.is_free() ? nullptr : blocks.find(load(twin))) {
        extent.data = {on_chip(twin), on_chip(twin) + known->size};
        extent.owner = known->owner;
      }
      visit(extent);
    }
  }
};

constinit std::array<ChipRegion, journal::Settings{}.regions.size()> region_table{};
constinit std::span<const ChipRegion> regions;
constinit int mapped_process = 0;

void write_scene(const journal::Failure& failure) {
  SplitterSearch search{failure.size_bytes};
  std::array<journal::Splitter, SplitterSearch::most_blocks> splitters{};
  for (const ChipRegion& region : regions) {
    search.begin_region();
    region.for_each_extent([&](const Extent& extent) { search.add(extent, Model::Pool::usable); });
  }
  std::size_t count = 0;
  const bool would_help = std::ranges::all_of(failure.rooms, [&](const journal::Room& room) {
    return room.largest_bytes < search.hole_bytes();
  });
  for (const SplitterSearch::Splitter& block :
       search.best().first(would_help ? search.best().size() : 0)) {
    splitters[count++] = {block.data.start,
                          block.data.size(),
                          block.hole_bytes,
                          {sites::record_of(block.site), {}},
                          0};
  }
  journal::Scene scene = fault_log::scene_of(&failure);
  scene.joined_bytes = search.hole_bytes();
  journal_writer::append(scene, std::as_bytes(std::span{splitters}.first(count)));
}

void report_failure(const Request& request, Call& call) {
  journal::Failure failure{};
  failure.size_bytes = request.size;
  failure.alignment = request.alignment;
  for (const Model::Pool* pool = model.state().pools; pool != nullptr; pool = pool->next) {
    chips::add_room(failure, *pool, Model::Pool::usable(pool->region.largest_fit()));
  }
  failure.is_under_limit = 1;
  if (const journal::Failure* record = failure_log::write(failure, call.actor(), blocks)) {
    write_scene(*record);
    write_maps(true);
  }
}

}  // namespace

constinit bool is_on = false;

bool start(const journal::Settings& settings) {
  for (const journal::Region& region : settings.regions) {
    if (region.size_bytes == 0) {
      break;
    }
    const Address memory = table_zone().extend(region.size_bytes);
    const bool is_external = (region.caps[0] & chips::cap_spiram) != 0;
    const PoolLabel label{.source = is_external ? PoolSource::added : PoolSource::boot};
    const Model::Pool* pool =
        memory == 0 ? nullptr
                    : model.add_region({memory, memory + region.size_bytes}, region.caps, 0, label);
    if (pool == nullptr) {
      return false;
    }
    region_table[regions.size()] = {pool, region};
    regions = std::span{region_table}.first(regions.size() + 1);
    is_on = true;
  }
  if (is_on) {
    counting_by_site = make_table<std::atomic<Counting>>(std::size_t{1} << sites::id_bits);
  }
  return !is_on || !counting_by_site.empty();
}

bool applies_to(Call& call, std::size_t size) {
  const SiteId site = call.actor().site;
  std::atomic<Counting>& known = counting_by_site[static_cast<std::size_t>(site)];
  Counting counting = known.load(std::memory_order_relaxed);
  if (counting == Counting::unknown || site == SiteId::other) {
    counting = is_for_the_host(call.origin(), size) ? Counting::exempt : Counting::counted;
    known.store(counting, std::memory_order_relaxed);
  }
  return counting == Counting::counted;
}

void* make_twin(void* replaced, const Request& request, Call& call) {
  ChipBlock* old = blocks.find(address_of(replaced));
  void* old_twin = old != nullptr ? old->twin : nullptr;
  const Caps preferred =
      request.size <= most_preferring_internal ? chips::cap_internal : chips::cap_spiram;
  void* twin =
      try_to_make(old_twin, {request.size, chips::cap_default | preferred, request.alignment});
  if (twin == nullptr) {
    twin = try_to_make(old_twin, {request.size, chips::cap_default, request.alignment});
  }
  if (twin == nullptr) {
    report_failure(request, call);
  } else if (old != nullptr) {
    blocks.remove(old);
  }
  return twin;
}

void pair(void* block, void* twin, std::size_t size, Call& call) {
  if (block == nullptr) {
    model.release_out_of_line(twin, anyone);
  } else {
    // A twin has no other use for its memory than to lead back to its block.
    store(address_of(twin), address_of(block));
    blocks.add({.data = address_of(block), .size = size, .owner = call.actor(), .twin = twin});
  }
}

void release(void* block) {
  if (ChipBlock* known = blocks.find(address_of(block))) {
    model.release_out_of_line(known->twin, anyone);
    blocks.remove(known);
  }
}

void write_maps(bool is_from_failure) {
  if (std::exchange(mapped_process, process_id()) == process_id()) {
    return;
  }
  for (const ChipRegion& region : regions) {
    std::size_t count = 0;
    region.for_each_extent([&](const Extent& /*extent*/) { ++count; });
    const journal::Region& chip = region.settings;
    MapWriter map({chip.start, chip.size_bytes, 0, chip.name, is_from_failure ? 1U : 0U}, count);
    region.for_each_extent([&](const Extent& extent) {
      map.add(extent.is_live() ? extent.data : extent.raw(),
              extent.is_live() ? journal::SpanState::used : journal::SpanState::free, extent.owner);
    });
  }
}

}  // namespace heapvet::preload::limit
