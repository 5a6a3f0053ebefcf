#include "ports/posix/preload/memory/fault_log.hpp"

#include <dlfcn.h>

#include <array>
#include <span>

#include "ports/posix/preload/chip/library_heap.hpp"
#include "ports/posix/preload/memory/process_heap.hpp"
#include "ports/posix/preload/profile/counting.hpp"
#include "ports/posix/preload/stacks/sites.hpp"
#include "ports/posix/preload/system/journal_writer.hpp"
#include "ports/posix/preload/system/memory_map.hpp"

namespace heapvet::preload::fault_log {
namespace {

constinit std::array<journal::Fault*, 4096> written{};
constinit std::size_t written_count = 0;

journal::FaultKind journal_kind(FaultKind kind) {
  switch (kind) {
    case FaultKind::overflow:
      return journal::FaultKind::overflow;
    case FaultKind::underflow:
      return journal::FaultKind::underflow;
    case FaultKind::use_after_free:
      return journal::FaultKind::use_after_free;
    case FaultKind::double_free:
      return journal::FaultKind::double_free;
    case FaultKind::invalid_free:
      return journal::FaultKind::invalid_free;
    case FaultKind::mismatched_free:
      return journal::FaultKind::mismatched_free;
    case FaultKind::uninitialized_use:
      return journal::FaultKind::uninitialized_use;
    case FaultKind::heap_structure:
    case FaultKind::watchpoint:
      break;
  }
  return journal::FaultKind::heap_structure;
}

journal::Place place_of(Address address) {
  dl_find_object object{};
  if (_dl_find_object(pointer_to(address), &object) == 0) {
    return journal::Place::static_data;
  }
  const Address own_stack = address_of(__builtin_frame_address(0));
  MemoryMapReader reader;
  while (const std::optional<Mapping> mapping = reader.next()) {
    if (mapping->range.contains(address) &&
        (mapping->name == "[stack]" || mapping->range.contains(own_stack))) {
      return journal::Place::stack;
    }
  }
  return journal::Place::unknown;
}

journal::Neighbour neighbour_around(Address address) {
  const Maybe<OwnedBlock> owned = process_heap::arena_block_around(address);
  if (!owned) {
    return {};
  }
  const auto [range, state] = process_heap::view_of(*owned);
  if (state == journal::SpanState::unlisted) {
    return {};
  }
  return {range.start, range.size(),
          owned->block.is_free() ? journal::Actor{} : sites::record_of(owned->owner.actor), state};
}

/// Blocks with pages of their own have none.
void find_neighbours(Range data, journal::Scene& scene) {
  const Maybe<OwnedBlock> own = process_heap::arena_block_around(data.start);
  if (own && own->block.start + Arena::Layout::data_offset == data.start) {
    scene.below = neighbour_around(own->block.start - 1);
    scene.above = neighbour_around(own->block.end());
  } else {
    library_heap::find_neighbours(data, scene);
  }
}

bool is_repeat(const journal::Fault& a, const journal::Fault& b) {
  return a.kind == b.kind && a.allocated.stack == b.allocated.stack &&
         a.freed.stack == b.freed.stack && a.accessed.stack == b.accessed.stack &&
         a.detected.stack == b.detected.stack;
}

}  // namespace

journal::Family journal_family(Family family) {
  static_assert(static_cast<int>(Family::aligned_new_array) ==
                static_cast<int>(journal::Family::aligned_new_array));
  return static_cast<journal::Family>(family);
}

journal::Fault describe(const Fault& fault, journal::Occasion occasion) {
  journal::Fault record{};
  record.address = fault.address;
  record.block_address = fault.block.data;
  record.block_size_bytes = fault.block.size;
  record.damaged_bytes = fault.damaged_bytes;
  record.claimed_size_bytes = fault.claim.size != fault.block.size ? fault.claim.size : 0;
  record.count = 1;
  if (fault.block.allocated) {
    record.allocated = sites::record_of(*fault.block.allocated);
  }
  if (fault.block.freed) {
    record.freed = sites::record_of(*fault.block.freed);
  }
  record.found = fault.found;
  record.kind = journal_kind(fault.kind);
  record.occasion = occasion;
  record.evidence =
      fault.damaged_bytes != 0 ? journal::Evidence::changed_bytes : journal::Evidence::pointer;
  record.place = fault.kind == FaultKind::invalid_free && fault.block.data == 0
                     ? journal::Place::unknown
                     : journal::Place::heap;
  record.allocated_as = journal_family(fault.block.family);
  record.block_is_inferred = fault.block_is_inferred;
  record.reaches_next_block = fault.reaches_next_block;
  return record;
}

void write(const journal::Fault& fault) {
  for (journal::Fault* earlier : std::span{written}.first(written_count)) {
    if (is_repeat(*earlier, fault)) {
      ++earlier->count;
      return;
    }
  }
  journal::Fault placed = fault;
  if (placed.place == journal::Place::unknown) {
    placed.place = place_of(fault.address);
  }
  journal::Fault* record = journal_writer::append(placed);
  if (record == nullptr) {
    return;
  }
  if (written_count != written.size()) {
    written[written_count++] = record;
  }
  journal::Scene scene = scene_of(record);
  if (fault.block_address != 0) {
    find_neighbours({fault.block_address, fault.block_address + fault.block_size_bytes}, scene);
  }
  journal_writer::append(scene);
}

journal::Scene scene_of(const void* record) {
  return {journal_writer::id_of(record), 0, ledger.time(), {}, {}, 0};
}

void forget() {
  written_count = 0;
}

}  // namespace heapvet::preload::fault_log
