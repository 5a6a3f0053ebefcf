#include "ports/posix/preload/memory/fault_log.hpp"

#include <dlfcn.h>

#include <array>
#include <span>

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
  if (record != nullptr && written_count != written.size()) {
    written[written_count++] = record;
  }
}

void forget() {
  written_count = 0;
}

}  // namespace heapvet::preload::fault_log
