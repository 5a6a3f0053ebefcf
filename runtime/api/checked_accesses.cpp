// What the compiler calls before each access, and whom a bad one is blamed on.
#include "runtime/api/checked_accesses.hpp"

#include <new>
#include <optional>

#include "runtime/api/library.hpp"

namespace heapvet {
namespace {

static_assert(LibraryHeap::Layout::overhead_bytes >= Shadow::group_bytes);

Maybe<OwnedBlock> block_around(const LibraryPool& pool, Address at) {
  Maybe<OwnedBlock> found;
  if (pool.region.blocks().contains(at)) {
    Investigator{the_heap.state()}.visit_block_around(
        pool, at, [&](const OwnedBlock& holder) { found = holder; });
  }
  return found;
}

Fault near_miss(FaultKind kind, Address at, const OwnedBlock& block) {
  Fault fault = pointer_fault(kind, at, LibraryHeap::Inspector::facts_of(block));
  fault.block_is_inferred = true;
  return fault;
}

/// An access that jumped a canary, to a header or to memory that no block ever had, belongs to the
/// nearest live block.
std::optional<Fault> blame_neighbour(const LibraryPool& pool, Address at, bool was_ever_used) {
  using Layout = LibraryHeap::Layout;
  const Maybe<OwnedBlock> holder = block_around(pool, std::max(at, pool.region.blocks().start));
  if (!holder) {
    return std::nullopt;
  }
  const Address data = holder->block.start + Layout::data_offset;
  const bool is_in_canary = holder->is_live() && at >= data - Layout::head_bytes;
  if (is_in_canary || (at >= data && (was_ever_used || !holder->block.is_free()))) {
    return std::nullopt;
  }
  const Maybe<OwnedBlock> before = block_around(pool, holder->block.start - 1);
  if (before && before->is_live() &&
      (!holder->is_live() || at - Layout::data_of(before->block, before->owner).end < data - at)) {
    return near_miss(FaultKind::overflow, at, *before);
  }
  return holder->is_live() ? std::optional{near_miss(FaultKind::underflow, at, *holder)}
                           : std::nullopt;
}

[[gnu::cold, gnu::noinline]] void report_closed(const Shadow& shadow, Address at, bool is_write,
                                                const Origin& origin) {
  bool was_ever_used = false;
  {
    // A block that another core resizes in place is closed for a moment.
    const Locked locked;
    if (shadow.first_closed(at, 1) == 0) {
      return;
    }
    was_ever_used = shadow.was_reached(at);
  }
  const LibraryPool* pool = pool_around(at);
  if (const std::optional<Fault> fault =
          pool != nullptr ? blame_neighbour(*pool, at, was_ever_used) : std::nullopt) {
    report_fault(*fault, origin, is_write ? HEAPVET_IN_WRITE : HEAPVET_IN_READ);
  } else {
    report_access(at, 1, is_write, origin);
  }
}

/// Whether `at` is a small offset from a pointer that was read out of a new block's fill.
[[gnu::always_inline]] inline bool is_unwritten_pointer(Address at) {
  constexpr std::size_t reach = 1024;
  return LibraryHeap::Layout::has_fills && at - (new_pattern - reach) < 2 * reach;
}

[[gnu::cold, gnu::noinline]] void report_unwritten(Address at, bool is_write,
                                                   const Origin& origin) {
  report_fault(pointer_fault(FaultKind::uninitialized_use, at), origin,
               is_write ? HEAPVET_IN_WRITE : HEAPVET_IN_READ);
}

template <std::size_t bytes>
[[gnu::always_inline]] inline bool needs_check(Address at) {
  const Shadow* shadow = shadow_around(at);
  return shadow != nullptr ? !shadow->is_surely_open<bytes>(at) : is_unwritten_pointer(at);
}

}  // namespace

Range make_shadow(Range memory) {
  const Address start = align_up(memory.start, word_bytes);
  const std::size_t bytes = Shadow::bytes_for(memory.size());
  if (memory.size() < bytes + sizeof(LibraryPool) ||
      memory.size() > LibraryConfig::max_region_bytes) {
    return {};
  }
  const Address end = align_down(memory.end - bytes, word_bytes);
  new (pointer_to(end)) Shadow({start, end});
  return {memory.start, end};
}

void enlist_shadow(Range memory) {
  const Locked locked;
  shadow_after(memory).next = the_shadows;
  __atomic_store_n(&the_shadows, &shadow_after(memory), __ATOMIC_RELEASE);
}

void check_access(Address at, std::size_t bytes, bool is_write, const Origin& origin) {
  if (const Shadow* shadow = shadow_around(at)) {
    if (const Address closed = shadow->first_closed(at, bytes); closed != 0) [[unlikely]] {
      report_closed(*shadow, closed, is_write, origin);
    }
  } else if (is_unwritten_pointer(at) && bytes != 0) [[unlikely]] {
    report_unwritten(at, is_write, origin);
  }
}

}  // namespace heapvet

// NOLINTBEGIN(readability-identifier-naming,bugprone-reserved-identifier): the compiler's names.
#define HEAPVET_DEFINE_CHECK(access, bytes, is_write)                         \
  void __asan_##access##bytes##_noabort(void* pointer) {                      \
    using namespace heapvet;                                                  \
    if (needs_check<bytes>(address_of(pointer))) [[unlikely]] {               \
      check_access(address_of(pointer), bytes, is_write, Platform::origin()); \
    }                                                                         \
  }
#define HEAPVET_DEFINE_CHECKS(bytes) \
  HEAPVET_DEFINE_CHECK(load, bytes, false) HEAPVET_DEFINE_CHECK(store, bytes, true)

extern "C" {

HEAPVET_DEFINE_CHECKS(1)
HEAPVET_DEFINE_CHECKS(2)
HEAPVET_DEFINE_CHECKS(4)
HEAPVET_DEFINE_CHECKS(8)
HEAPVET_DEFINE_CHECKS(16)

void __asan_loadN_noabort(void* pointer, std::size_t bytes) {
  heapvet::check_read(pointer, bytes, heapvet::Platform::origin());
}

void __asan_storeN_noabort(void* pointer, std::size_t bytes) {
  heapvet::check_write(pointer, bytes, heapvet::Platform::origin());
}

// These are for stacks and globals, which have no shadow.
void __asan_handle_no_return() {}
void __asan_before_dynamic_init(const void* /*module*/) {}
void __asan_after_dynamic_init() {}
}
// NOLINTEND(readability-identifier-naming,bugprone-reserved-identifier)
