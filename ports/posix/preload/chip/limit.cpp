#include "ports/posix/preload/chip/limit.hpp"

#include <atomic>
#include <span>

#include "ports/posix/chips/chips.hpp"
#include "ports/posix/chips/rooms.hpp"
#include "ports/posix/preload/chip/block_table.hpp"
#include "ports/posix/preload/chip/failure_log.hpp"
#include "ports/posix/preload/chip/host_needs.hpp"
#include "ports/posix/preload/system/zone.hpp"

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

void report_failure(const Request& request, Call& call) {
  journal::Failure failure{};
  failure.size_bytes = request.size;
  failure.alignment = request.alignment;
  for (const Model::Pool* pool = model.state().pools; pool != nullptr; pool = pool->next) {
    chips::add_room(failure, *pool, Model::Pool::usable(pool->region.largest_fit()));
  }
  failure.is_under_limit = 1;
  failure_log::write(failure, call.actor(), blocks);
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
    if (memory == 0 || model.add_region({memory, memory + region.size_bytes}, region.caps, 0,
                                        {.source = is_external ? PoolSource::added
                                                               : PoolSource::boot}) == nullptr) {
      return false;
    }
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
    blocks.add({.data = address_of(block), .size = size, .owner = call.actor(), .twin = twin});
  }
}

void release(void* block) {
  if (ChipBlock* known = blocks.find(address_of(block))) {
    model.release_out_of_line(known->twin, anyone);
    blocks.remove(known);
  }
}

}  // namespace heapvet::preload::limit
