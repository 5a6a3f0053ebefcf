#include "ports/posix/preload/memory/process_heap.hpp"

#include <dlfcn.h>
#include <link.h>

#include <algorithm>
#include <cstring>

#include "ports/posix/preload/chip/library_heap.hpp"
#include "ports/posix/preload/chip/limit.hpp"
#include "ports/posix/preload/guard/guard.hpp"
#include "ports/posix/preload/memory/fault_log.hpp"
#include "ports/posix/preload/memory/recycling.hpp"
#include "ports/posix/preload/running/checkpoint.hpp"

namespace heapvet::preload {
namespace {

using journal::Occasion;
using Layout = Arena::Layout;

/// Blocks of this size get pages of their own, and only this much of them is filled.
constexpr std::size_t paged_bytes = std::size_t{1} << 20;

constinit PagedBlocks the_paged_blocks;
constinit std::size_t paged_blocks_kept = 0;
/// Requests from this size up leave the usual path. With guards all do, so guards cost no branch.
constinit std::size_t unusual_bytes = paged_bytes;
constinit Range linker_code;
constinit bool announces_releases = false;

void fill_new(const PagedBlock& block, Address from) {
  const Address end = std::min(block.data.end, from + paged_bytes);
  if (from < end) {
    fill_bytes<false>({from, end}, new_pattern);
  }
}

void* allocate_paged(const Request& request, Call& call) {
  const std::size_t alignment = std::max(request.alignment, ArenaConfig::granule);
  PagedBlock* block =
      the_paged_blocks.allocate(request.size, alignment, request.family, call.actor());
  if (block == nullptr) {
    return nullptr;
  }
  if (!request.is_zeroed) {
    fill_new(*block, block->data.start);
  }
  block->birth = count_allocated(block->allocated, request.size);
  return pointer_to(block->data.start);
}

void* allocate_unguarded(const Request& request, Call& call) {
  if (request.size >= paged_bytes || request.alignment >= paged_bytes) {
    // When mappings run out, the arena can still serve what it is not too slow to fill.
    void* paged = allocate_paged(request, call);
    if (paged != nullptr || request.size > 16 * paged_bytes || request.alignment > paged_bytes) {
      return paged;
    }
  }
  return recycling::allocate(request, call);
}

[[gnu::noinline]] void* allocate_unusual(const Request& request, Call& call) {
  const bool wants_guard = guard::is_on && guard::applies_to(call);
  if (void* guarded = wants_guard ? guard::allocate(request, call) : nullptr) {
    return guarded;
  }
  void* pointer = allocate_unguarded(request, call);
  if (wants_guard && pointer != nullptr) {
    guard::count_unguarded();
  }
  return pointer;
}

[[gnu::always_inline]] inline void* allocate_anywhere(const Request& request, Call& call) {
  if (request.size >= unusual_bytes || request.alignment >= paged_bytes) [[unlikely]] {
    return allocate_unusual(request, call);
  }
  return recycling::allocate(request, call);
}

/// Reports all that is wrong with freeing `pointer`, and returns whether it can go ahead.
bool check_paged(const PagedBlock& block, Address pointer, const Claim& claim, Call& call) {
  if (pointer != block.data.start || block.freed) {
    const auto kind =
        pointer == block.data.start ? FaultKind::double_free : FaultKind::invalid_free;
    ArenaPort::report(pointer_fault(kind, pointer, block.facts()), call);
    return false;
  }
  while (const std::optional<Fault> fault = block.canaries().check(block.facts())) {
    block.canaries().mend(*fault);
    ArenaPort::report(*fault, call);
  }
  if (!claim.fits(block.family, block.data.size())) {
    Fault fault = pointer_fault(FaultKind::mismatched_free, pointer, block.facts());
    fault.claim = claim;
    ArenaPort::report(fault, call);
  }
  return true;
}

[[gnu::always_inline]] inline PagedBlock* paged_block_at(const void* pointer) {
  return the_arena.port().zone.range().contains(address_of(pointer))
             ? nullptr
             : the_paged_blocks.find(address_of(pointer));
}

[[gnu::always_inline]] inline guard::Slot* guarded_block_at(const void* pointer) {
  return the_arena.port().zone.range().contains(address_of(pointer))
             ? nullptr
             : guard::slot_at(address_of(pointer));
}

[[gnu::noinline]] void release_outside_arena(void* pointer, const Claim& claim, Call& call) {
  if (guard::Slot* slot = guarded_block_at(pointer)) {
    if (guard::check(*slot, address_of(pointer), claim, call)) {
      guard::release(*slot, call);
    }
    return;
  }
  PagedBlock* paged = paged_block_at(pointer);
  if (paged == nullptr) {
    the_arena.release_out_of_line(pointer, call, claim);
  } else if (check_paged(*paged, address_of(pointer), claim, call)) {
    count_freed(paged->allocated, paged->data.size());
    the_paged_blocks.release(*paged, call.actor(), paged_blocks_kept);
  }
}

[[gnu::always_inline]] inline void release_anywhere(void* pointer, const Claim& claim, Call& call) {
  if (the_arena.port().zone.range().contains(address_of(pointer))) [[likely]] {
    recycling::release(pointer, claim, call);
  } else {
    release_outside_arena(pointer, claim, call);
  }
}

std::optional<std::size_t> size_anywhere(void* pointer, const Claim& claim, Call& call) {
  if (const guard::Slot* slot = guarded_block_at(pointer)) {
    return guard::check(*slot, address_of(pointer), claim, call) ? std::optional{slot->data.size()}
                                                                 : std::nullopt;
  }
  const PagedBlock* paged = paged_block_at(pointer);
  if (paged == nullptr) {
    return the_arena.size_of(pointer, call, claim);
  }
  return check_paged(*paged, address_of(pointer), claim, call) ? std::optional{paged->data.size()}
                                                               : std::nullopt;
}

bool resize_anywhere(void* pointer, std::size_t size, Call& call) {
  if (guard::is_on && (guarded_block_at(pointer) != nullptr || guard::applies_to(call))) {
    return false;
  }
  PagedBlock* paged = paged_block_at(pointer);
  if (paged == nullptr) {
    return size < paged_bytes && the_arena.resize(pointer, {size, any_memory}, call);
  }
  const PagedBlock before = *paged;
  if (!PagedBlocks::resize(*paged, size)) {
    return false;
  }
  paged->allocated = call.actor();
  paged->family = Family::malloc;
  fill_new(*paged, before.data.end);
  count_freed(before.allocated, before.data.size());
  paged->birth = count_allocated(paged->allocated, size);
  return true;
}

/// A block whose records were destroyed may hold data up to the end of what was fenced off.
std::size_t size_of_destroyed(const void* pointer) {
  const Maybe<OwnedBlock> holder = process_heap::arena_block_around(address_of(pointer));
  return holder && holder->has_tag(Tag::condemned) ? holder->block.end() - address_of(pointer) : 0;
}

/// The caller locks.
void* reallocate_anywhere(void* pointer, std::size_t size, Call& call) {
  const std::optional<std::size_t> old_size = size_anywhere(pointer, {Family::malloc}, call);
  void* result = pointer;
  if (!old_size || Arena::prefers_to_move(*old_size, size) ||
      !resize_anywhere(pointer, size, call)) {
    // After a bad pointer the program still gets a block, so that it can run on.
    result = allocate_anywhere({size}, call);
    if (result != nullptr) {
      std::memmove(result, pointer,
                   std::min(size, old_size ? *old_size : size_of_destroyed(pointer)));
      if (old_size) {
        release_anywhere(pointer, {}, call);
      }
    }
  }
  ledger.settle();
  return result;
}

/// With a `replaced` block, it is realloc.
[[gnu::noinline]] void* allocate_under_limit(void* replaced, Request request, Call& call) {
  const bool is_counted = limit::applies_to(call, request.size);
  const Locked locked;
  void* twin = is_counted ? limit::make_twin(replaced, request, call) : nullptr;
  if (is_counted && twin == nullptr) {
    return nullptr;
  }
  void* pointer = replaced != nullptr ? reallocate_anywhere(replaced, request.size, call)
                                      : allocate_anywhere(request, call);
  ledger.settle();
  if (is_counted) {
    limit::pair(pointer, twin, request.size, call);
  } else if (pointer != nullptr) {
    limit::release(replaced);
  }
  return pointer;
}

}  // namespace

namespace process_heap {

bool start(std::size_t quarantine_bytes) {
  dl_find_object linker{};
  if (_dl_find_object(pointer_to(_r_debug.r_brk), &linker) == 0) {
    linker_code = {address_of(linker.dlfo_map_start), address_of(linker.dlfo_map_end)};
  }
  unusual_bytes = guard::is_on ? 0 : paged_bytes;
  paged_blocks_kept = quarantine_bytes == 0 ? 0 : PagedBlocks::most_kept;
  return start_arena(quarantine_bytes);
}

[[gnu::flatten]] void* allocate(const Request& request, const Origin& origin) {
  Call call(origin, Occasion::allocate);
  call.identify();
  if (checkpoint::refuses(call, request.size)) {
    return nullptr;
  }
  if (limit::is_on) [[unlikely]] {
    return allocate_under_limit(nullptr, request, call);
  }
  const Locked locked;
  void* pointer = allocate_anywhere(request, call);
  ledger.settle();
  return pointer;
}

[[gnu::flatten]] void release(void* pointer, const Claim& claim, const Origin& origin) {
  // The block's records arrive while the stack is looked at.
  recycling::prefetch_block(pointer);
  Call call(origin, Occasion::release, claim.family.value_or(Family::malloc));
  call.identify();
  const Locked locked;
  if (linker_code.contains(origin.frame)) [[unlikely]] {
    sites::note_freed_by_linker(pointer);
  }
  if (announces_releases) [[unlikely]] {
    limit::release(pointer);
    library_heap::note_released(address_of(pointer));
  }
  release_anywhere(pointer, claim, call);
  ledger.settle_free();
}

void* reallocate(void* pointer, std::size_t size, const Origin& origin) {
  recycling::prefetch_block(pointer);
  Call call(origin, Occasion::reallocate);
  call.identify();
  if (checkpoint::refuses(call, size)) {
    return nullptr;
  }
  if (limit::is_on) [[unlikely]] {
    return allocate_under_limit(pointer, {size}, call);
  }
  const Locked locked;
  return reallocate_anywhere(pointer, size, call);
}

std::size_t usable_size(void* pointer, const Origin& origin) {
  Call call(origin, Occasion::usable_size);
  const Locked locked;
  return size_anywhere(pointer, {}, call).value_or(0);
}

void announce_releases() {
  announces_releases = true;
}

Arena& arena() {
  return the_arena;
}

PagedBlocks& paged_blocks() {
  return the_paged_blocks;
}

bool check_everything(std::optional<Actor> overrunner) {
  bool is_overrun_found = false;
  the_arena.check(any_memory, [&](const Fault& fault) {
    journal::Fault record = fault_log::describe(fault, Occasion::final_check);
    if (overrunner && fault.reaches_next_block) {
      record.occasion = Occasion::crash;
      record.accessed = sites::record_of(*overrunner);
      is_overrun_found = true;
    }
    fault_log::write(record);
  });
  for (const PagedBlock& block : the_paged_blocks.all()) {
    while (const std::optional<Fault> fault =
               block.freed ? std::nullopt : block.canaries().check(block.facts())) {
      block.canaries().mend(*fault);
      fault_log::write(fault_log::describe(*fault, Occasion::final_check));
    }
  }
  guard::check_everything();
  return is_overrun_found;
}

BlockView view_of(const OwnedBlock& owned) {
  using journal::SpanState;
  if (owned.is_live() || owned.has_tag(Tag::quarantined)) {
    return {Layout::data_of(owned.block, owned.owner),
            owned.is_live() ? SpanState::used : SpanState::quarantined};
  }
  const Address data = owned.block.start + Layout::data_offset;
  return owned.block.is_free() && owned.block.size >= Layout::overhead_bytes
             ? BlockView{{data, data + Arena::Pool::usable(owned.block.size)}, SpanState::free}
             : BlockView{{owned.block.start, owned.block.end()}, SpanState::unlisted};
}

Maybe<OwnedBlock> arena_block_around(Address address) {
  return Salvage<ArenaConfig>::block_around(the_arena.state().pools->region, address);
}

}  // namespace process_heap
}  // namespace heapvet::preload
