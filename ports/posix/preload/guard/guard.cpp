#include "ports/posix/preload/guard/guard.hpp"

#include <algorithm>
#include <atomic>

#include "ports/posix/preload/guard/mapping_budget.hpp"
#include "ports/posix/preload/guard/site_choice.hpp"
#include "ports/posix/preload/memory/arena.hpp"
#include "ports/posix/preload/memory/fault_log.hpp"

namespace heapvet::preload::guard {
namespace {

using journal::Occasion;

constexpr std::size_t largest_block_bytes = std::size_t{1} << 36;

/// The rest of a larger block stays untouched, and costs nothing.
constexpr std::size_t most_filled_bytes = std::size_t{1} << 20;

constinit journal::GuardSettings chosen;
constinit Slots the_slots;
constinit MappingBudget budget;

/// An object's size is a multiple of its alignment, so a block that ends at a page's end is aligned
/// well enough for any array.
Range place(const Request& request, Range room) {
  const std::size_t alignment =
      std::max(request.alignment, chosen.keeps_alignment ? ArenaConfig::granule : 1);
  const Address start = chosen.side == journal::GuardSide::below
                            ? align_up(room.start, alignment)
                            : align_down(room.end - request.size, alignment);
  return {start, start + request.size};
}

/// What the data leaves of its pages is canaries. Unlike the arena's, they start at any byte.
void write_canaries(const Slot& slot) {
  fill_bytes<false>({slot.pages().start, slot.data.start}, head_pattern);
  fill_bytes<false>({slot.data.end, slot.pages().end}, tail_pattern(slot.data.end));
}

template <class Report>
void check_canaries(const Slot& slot, Report&& report) {
  const Range head = changed_bytes({slot.pages().start, slot.data.start}, head_pattern);
  const Range tail = changed_bytes({slot.data.end, slot.pages().end}, tail_pattern(slot.data.end));
  if (head.size() != 0) {
    report(damage_fault(FaultKind::underflow, head, slot.facts()));
  }
  if (tail.size() != 0) {
    report(damage_fault(FaultKind::overflow, tail, slot.facts()));
  }
  if (head.size() + tail.size() != 0) {
    write_canaries(slot);
  }
}

std::size_t distance(const Slot& slot, Address address) {
  return address < slot.data.start ? slot.data.start - address
                                   : address - std::min(address, slot.data.end);
}

/// An access that jumps over its block's guard page lands in the next slot's.
const Slot& nearest_to(Address address, const Slot& slot) {
  const Slot* neighbour =
      slot_at(address < slot.data.start ? slot.addresses.start - 1 : slot.addresses.end);
  return neighbour != nullptr && distance(*neighbour, address) < distance(slot, address)
             ? *neighbour
             : slot;
}

}  // namespace

constinit bool is_on = false;

bool start(const journal::GuardSettings& settings) {
  chosen = settings;
  is_on = settings.side != journal::GuardSide::none;
  return !is_on || the_slots.start();
}

bool applies_to(Call& call) {
  return !chosen.is_by_site || is_chosen(call.actor().site);
}

void* allocate(const Request& request, Call& call) {
  if (std::max(request.size, request.alignment) > largest_block_bytes || !budget.has_room()) {
    return nullptr;
  }
  Slot* slot =
      the_slots.take(request.size + (request.alignment > page_bytes ? request.alignment : 0));
  if (slot == nullptr) {
    return nullptr;
  }
  Slot used = *slot;
  used.data = place(request, slot->room());
  used.allocated = call.actor();
  used.family = request.family;
  used.is_live = true;
  const Range pages = used.pages();
  if (pages.size() != 0 &&
      kernel(SYS_mprotect, pages.start, pages.size(), PROT_READ | PROT_WRITE) != 0) {
    the_slots.put_back(*slot);
    if (request.size < most_filled_bytes) {
      budget.note_refusal();
    }
    return nullptr;
  }
  *slot = used;
  budget.add_block();
  write_canaries(used);
  if (!request.is_zeroed) {
    fill_bytes<false>(
        {used.data.start, used.data.start + std::min(request.size, most_filled_bytes)},
        new_pattern);
  }
  slot->birth = count_allocated(used.allocated, request.size);
  return pointer_to(used.data.start);
}

void count_unguarded() {
  std::atomic_ref{shared_state().unguarded_blocks}.fetch_add(1);
}

Slot* slot_at(Address address) {
  Slot* slot = the_slots.find(address);
  return slot != nullptr && slot->data.start != 0 ? slot : nullptr;
}

bool check(const Slot& slot, Address pointer, const Claim& claim, Call& call) {
  if (pointer != slot.data.start || !slot.is_live) {
    const auto kind = pointer == slot.data.start ? FaultKind::double_free : FaultKind::invalid_free;
    ArenaPort::report(pointer_fault(kind, pointer, slot.facts()), call);
    return false;
  }
  check_canaries(slot, [&](const Fault& fault) { ArenaPort::report(fault, call); });
  if (!claim.fits(slot.family, slot.data.size())) {
    Fault fault = pointer_fault(FaultKind::mismatched_free, pointer, slot.facts());
    fault.claim = claim;
    ArenaPort::report(fault, call);
  }
  return true;
}

void release(Slot& slot, Call& call) {
  count_freed(slot.allocated, slot.data.size());
  slot.freed = call.actor();
  slot.is_live = false;
  the_slots.retire(slot);
  budget.remove_block();
}

void check_everything() {
  for (const Slot& slot : the_slots.all()) {
    if (slot.is_live) {
      check_canaries(slot, [](const Fault& fault) {
        fault_log::write(fault_log::describe(fault, Occasion::final_check));
      });
    }
  }
}

bool forbids(Address address) {
  const Slot* slot = slot_at(address);
  // A live block's pages fault only if the program has protected them itself.
  return slot != nullptr && !(slot->is_live && slot->pages().contains(address));
}

std::optional<journal::Fault> explain_access(Address address, bool is_write) {
  if (!forbids(address)) {
    return std::nullopt;
  }
  const Slot& slot = nearest_to(address, *slot_at(address));
  FaultKind kind = address < slot.data.start ? FaultKind::underflow : FaultKind::overflow;
  if (!slot.is_live) {
    kind = FaultKind::use_after_free;
    // String functions round their first read down to a vector's width.
    constexpr std::size_t widest_vector_bytes = 64;
    if (!is_write && slot.data.start - address < widest_vector_bytes && address % 16 == 0) {
      address = slot.data.start;
    }
  } else if (is_write) {
    // The same write may have gone through the canaries on its way here.
    write_canaries(slot);
  }
  journal::Fault record = fault_log::describe(pointer_fault(kind, address, slot.facts()),
                                              is_write ? Occasion::write : Occasion::read);
  record.evidence = journal::Evidence::access;
  record.block_is_inferred = distance(slot, address) > page_bytes;
  return record;
}

const Slots& slots() {
  return the_slots;
}

}  // namespace heapvet::preload::guard
