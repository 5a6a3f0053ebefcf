#include "multi_heap.h"

#include <bit>
#include <new>

#include "runtime/api/library.hpp"
#include "runtime/api/pool_report.hpp"

namespace heapvet {
namespace {

struct OwnConfig : LibraryConfig {
  static constexpr std::size_t quarantine_entries = 0;
};

/// Blocks name their owners, for faults, but count for no site or task.
struct OwnPort {
  using LockState = Platform::LockState;

  struct Caller {
    Call call;
    Actor owner{};

    [[nodiscard]] Actor actor() const { return owner; }
  };

  void* users_lock = nullptr;

  /// A port whose locks are objects, which the user may hold across calls, has overloads for them.
  template <class P = Platform>
  [[nodiscard]] LockState lock() const {
    if constexpr (requires { P::lock(users_lock); }) {
      return users_lock != nullptr ? P::lock(users_lock) : LockState{};
    }
    return users_lock != nullptr ? P::lock() : LockState{};
  }

  template <class P = Platform>
  void unlock(LockState state) const {
    if (users_lock == nullptr) {
      return;
    }
    if constexpr (requires { P::unlock(users_lock, state); }) {
      P::unlock(users_lock, state);
    } else {
      P::unlock(state);
    }
  }

  static void report(const Fault& fault, Caller& caller) {
    LibraryPort::report(fault, caller.call);
  }
  static void on_allocated(const BlockEvent& /*event*/, Caller& /*caller*/) {}
  static void on_freed(const BlockEvent& /*event*/, Caller& /*caller*/) {}
};

using OwnHeap = Heap<OwnConfig, OwnPort>;
using OwnPool = OwnHeap::Pool;

constexpr Caps any_memory = 1;

/// The task is left out: nothing would keep its id from going to another.
OwnPort::Caller new_owner(const Origin& origin, heapvet_occasion_t occasion) {
  OwnPort::Caller caller{{origin, occasion}};
  if constexpr (options::has_sites) {
    caller.call.capture_stack(true, false);
    const Locked locked;
    caller.owner.site = the_sites.id_of(caller.call.frames.data());
  }
  return caller;
}

OwnHeap& heap_of(multi_heap_handle_t handle) {
  return *reinterpret_cast<OwnHeap*>(handle);
}

OwnPool& pool_of(multi_heap_handle_t handle) {
  return *heap_of(handle).state().pools;
}

bool exists(multi_heap_handle_t handle, const char* function) {
  if (handle == nullptr) {
    fail_assertion(function, "heap != NULL");
  }
  return handle != nullptr;
}

/// The damaged word of the heap's own records, or 0. Its first word leads to its pool, which lies
/// right behind it. Not even the lock can be trusted once a write has passed that.
Address damage_in_records(multi_heap_handle_t handle) {
  const Address start = address_of(handle);
  const OwnPool* pool = heap_of(handle).state().pools;
  return address_of(pool) != align_up(start + sizeof(OwnHeap), alignof(OwnPool))
             ? start
             : pool->damaged_guard();
}

/// For the calls that only read, and find nothing in a damaged heap.
bool is_readable(multi_heap_handle_t handle) {
  return handle != nullptr && damage_in_records(handle) == 0;
}

Fault fault_in_records(multi_heap_handle_t handle) {
  const Address word = damage_in_records(handle);
  return damage_fault(FaultKind::heap_structure, {word, word + word_bytes});
}

/// For the calls that take or give a block, which report the damage.
bool is_usable(multi_heap_handle_t handle, const Origin& origin, heapvet_occasion_t occasion) {
  if (handle != nullptr && !is_readable(handle)) {
    report_fault(fault_in_records(handle), origin, occasion);
  }
  return is_readable(handle);
}

void* allocate(multi_heap_handle_t handle, std::size_t size, std::size_t alignment,
               std::size_t offset, const Origin& origin) {
  if (size == 0 || !std::has_single_bit(alignment) ||
      offset % std::min(alignment, OwnConfig::granule) != 0 ||
      !is_usable(handle, origin, HEAPVET_IN_ALLOCATE)) {
    return nullptr;
  }
  OwnPort::Caller caller = new_owner(origin, HEAPVET_IN_ALLOCATE);
  return heap_of(handle).allocate_out_of_line(
      {.size = size, .caps = any_memory, .alignment = alignment, .offset = offset % alignment},
      caller);
}

void release(multi_heap_handle_t handle, void* pointer, const Origin& origin) {
  if (pointer != nullptr && is_usable(handle, origin, HEAPVET_IN_FREE)) {
    OwnPort::Caller caller{{origin, HEAPVET_IN_FREE}};
    heap_of(handle).release_out_of_line(pointer, caller);
  }
}

std::optional<std::size_t> size_of(multi_heap_handle_t handle, void* pointer,
                                   const Origin& origin) {
  OwnPort::Caller caller{{origin, HEAPVET_IN_GET_SIZE}};
  return is_usable(handle, origin, HEAPVET_IN_GET_SIZE) ? heap_of(handle).size_of(pointer, caller)
                                                        : std::nullopt;
}

std::size_t usable(multi_heap_handle_t handle, std::size_t OwnPool::*figure) {
  if (!is_readable(handle)) {
    return 0;
  }
  const HeldLock lock(heap_of(handle).port());
  return OwnPool::usable(pool_of(handle).*figure);
}

}  // namespace
}  // namespace heapvet

using namespace heapvet;

multi_heap_handle_t multi_heap_register(void* start, size_t size) {
  if (start == nullptr) {
    fail_assertion(__func__, "start != NULL");
    return nullptr;
  }
  const Address at = align_up(address_of(start), alignof(OwnHeap));
  const Range rest{at + sizeof(OwnHeap), address_of(start) + size};
  if (rest.end <= rest.start) {
    return nullptr;
  }
  auto* heap = new (pointer_to(at)) OwnHeap;
  return heap->add_region(rest, {any_memory}) != nullptr
             ? reinterpret_cast<multi_heap_handle_t>(heap)
             : nullptr;
}

void multi_heap_set_lock(multi_heap_handle_t heap, void* lock) {
  heap_of(heap).port().users_lock = lock;
}

void* multi_heap_malloc(multi_heap_handle_t heap, size_t size) {
  return allocate(heap, size, 1, 0, Platform::origin());
}

void* multi_heap_aligned_alloc(multi_heap_handle_t heap, size_t size, size_t alignment) {
  return allocate(heap, size, alignment, 0, Platform::origin());
}

void* multi_heap_aligned_alloc_offs(multi_heap_handle_t heap, size_t size, size_t alignment,
                                    size_t offset) {
  return allocate(heap, size, alignment, offset, Platform::origin());
}

void* multi_heap_realloc(multi_heap_handle_t heap, void* p, size_t size) {
  if (heap == nullptr || p == nullptr || size == 0) {
    release(heap, p, Platform::origin());
    return allocate(heap, size, 1, 0, Platform::origin());
  }
  if (!is_usable(heap, Platform::origin(), HEAPVET_IN_REALLOC)) {
    return nullptr;
  }
  OwnPort::Caller caller = new_owner(Platform::origin(), HEAPVET_IN_REALLOC);
  return heap_of(heap).reallocate(p, {size, any_memory}, caller);
}

void multi_heap_free(multi_heap_handle_t heap, void* p) {
  release(heap, p, Platform::origin());
}

void multi_heap_aligned_free(multi_heap_handle_t heap, void* p) {
  release(heap, p, Platform::origin());
}

size_t multi_heap_get_allocated_size(multi_heap_handle_t heap, void* p) {
  return size_of(heap, p, Platform::origin()).value_or(0);
}

size_t multi_heap_get_full_block_size(multi_heap_handle_t heap, void* p) {
  if (!size_of(heap, p, Platform::origin())) {
    return 0;
  }
  const HeldLock lock(heap_of(heap).port());
  const Maybe<Block> block =
      pool_of(heap).region.block_at(address_of(p) - OwnHeap::Layout::data_offset);
  return block ? block->size - word_bytes : 0;
}

void* multi_heap_find_containing_block(multi_heap_handle_t heap, void* p) {
  if (!is_usable(heap, Platform::origin(), HEAPVET_IN_GET_SIZE)) {
    return nullptr;
  }
  const BlockFacts facts = block_around(heap_of(heap).state(), pool_of(heap), address_of(p));
  if (facts.data == 0) {
    fail_assertion(__func__, "pointer is in a block");
  }
  return pointer_to(facts.data);
}

size_t multi_heap_free_size(multi_heap_handle_t heap) {
  return usable(heap, &OwnPool::unused_bytes);
}

size_t multi_heap_minimum_free_size(multi_heap_handle_t heap) {
  return usable(heap, &OwnPool::least_unused_bytes);
}

void multi_heap_get_info(multi_heap_handle_t heap, multi_heap_info_t* info) {
  *info = is_readable(heap) ? info_of(heap_of(heap).state(), pool_of(heap)) : multi_heap_info_t{};
}

size_t multi_heap_reset_minimum_free_bytes(multi_heap_handle_t heap) {
  if (!is_readable(heap)) {
    return 0;
  }
  const HeldLock lock(heap_of(heap).port());
  OwnPool& pool = pool_of(heap);
  const std::size_t old = OwnPool::usable(pool.least_unused_bytes);
  pool.restart_minimum();
  return old;
}

void multi_heap_restore_minimum_free_bytes(multi_heap_handle_t heap, size_t minimum_free_bytes) {
  if (!is_readable(heap)) {
    return;
  }
  const HeldLock lock(heap_of(heap).port());
  OwnPool& pool = pool_of(heap);
  if (minimum_free_bytes < OwnPool::usable(pool.least_unused_bytes)) {
    pool.least_unused_bytes = minimum_free_bytes + OwnHeap::Layout::overhead_bytes;
  }
}

bool multi_heap_check(multi_heap_handle_t heap, bool print_errors) {
  const Origin origin = Platform::origin();
  const auto sink = [&](const Fault& fault) {
    if (print_errors) {
      report_fault(fault, origin, HEAPVET_IN_CHECK);
    } else {
      Platform::on_fault(fault, origin, HEAPVET_IN_CHECK);
    }
  };
  if (!exists(heap, __func__)) {
    return false;
  }
  if (!is_readable(heap)) {
    sink(fault_in_records(heap));
    return false;
  }
  return heap_of(heap).check(any_memory, sink);
}

void multi_heap_dump(multi_heap_handle_t heap) {
  if (is_readable(heap)) {
    dump_pool(heap_of(heap).state(), pool_of(heap), heap);
  } else if (exists(heap, __func__)) {
    print_end_at_damage(damage_in_records(heap));
  }
}

void multi_heap_walk(multi_heap_handle_t heap, multi_heap_walker_cb_t walker_func,
                     void* user_data) {
  if (!exists(heap, __func__) || !is_readable(heap)) {
    return;
  }
  if (walker_func == nullptr) {
    fail_assertion(__func__, "walker_func != NULL");
    return;
  }
  const HeldLock lock(heap_of(heap).port());
  BlockWalk walk{heap_of(heap).state(), pool_of(heap)};
  for (Extent extent; walk.next(extent);) {
    if (!walker_func(pointer_to(extent.raw().start), extent.raw().size(), extent.is_live() ? 1 : 0,
                     user_data)) {
      break;
    }
  }
}
