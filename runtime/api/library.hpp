// The heap behind heap_caps_* and malloc, joined to the aids.
#pragma once

#include <bit>

#include "esp_heap_caps.h"
#include "runtime/api/aids.hpp"
#include "runtime/api/call.hpp"
#include "runtime/api/checked_accesses.hpp"
#include "runtime/api/faults.hpp"
#include "runtime/api/leak_checks.hpp"
#include "runtime/caps/heap.hpp"

namespace heapvet {

struct LibraryConfig : DefaultConfig {
  static constexpr Level level = options::level;
  static constexpr bool records_owners = options::has_sites || options::has_tasks;
  static constexpr unsigned site_bits = std::countr_zero(options::site_capacity);
  static constexpr unsigned task_bits = std::countr_zero(options::task_capacity);
  static constexpr std::size_t quarantine_entries = options::quarantine_blocks;
  static constexpr bool has_bit_scan = Platform::has_bit_scan;
  /// No 64-bit machine has memory for whole words only.
  static constexpr bool words_only = word_bytes == 4;
};

/// Tells the aids of each block, under the lock that the heap holds anyway.
struct LibraryPort {
  using LockState = Platform::LockState;
  using Caller = Call;

  [[gnu::always_inline]] static LockState lock() { return Platform::lock(); }
  [[gnu::always_inline]] static void unlock(LockState state) { Platform::unlock(state); }

  static void before_mending(Address data) { Platform::before_touching_tail(data); }

  static Shadow& shadow_of(const BlockEvent& event) {
    return shadow_after(static_cast<const Pool<LibraryConfig>*>(pointer_to(event.pool))->memory);
  }

  static void report(const Fault& fault, Call& call) {
    report_fault(fault, call.origin, call.occasion);
  }

  [[gnu::always_inline]] static void on_allocated(const BlockEvent& event, Call& call) {
    Platform::on_allocated(event, call);
    if constexpr (options::checks_accesses) {
      shadow_of(event).open(event.data);
    }
    tell_leak_checks(event, false, call.frames.data());
    if constexpr (options::has_sites) {
      the_sites.count_allocated(event.owner.site, event.data.size());
    }
    if constexpr (options::tracks_tasks) {
      the_accounts.count_allocated(event.owner.task, event.pool, event.block_bytes - word_bytes);
    } else if constexpr (options::has_tasks) {
      ++the_tasks.blocks_of(event.owner.task);
    }
    if (options::traces && !call.is_private) {
      // A realloc is a free and then an allocation, whatever order the heap does them in.
      if (call.occasion == HEAPVET_IN_REALLOC) {
        the_tracer.on_freed({call.replaced, 0, call.frames.data()});
      }
      the_tracer.on_allocated({event.data.start, call.size, call.frames.data()});
    }
  }

  [[gnu::always_inline]] static void on_freed(const BlockEvent& event, Call& call) {
    Platform::on_freed(event, call);
    if constexpr (options::checks_accesses) {
      shadow_of(event).close(event.data);
    }
    tell_leak_checks(event, true);
    if constexpr (options::has_sites) {
      the_sites.count_freed(event.owner.site, event.data.size());
    }
    if constexpr (options::has_tasks && Platform::frees_task_handles) {
      if (const TaskId id = the_tasks.find(event.data.start); id != TaskId::unknown) [[unlikely]] {
        the_tasks.mark_deleted(id);
      }
    }
    if constexpr (options::tracks_tasks) {
      the_accounts.count_freed(event.owner.task, event.pool, event.block_bytes - word_bytes);
    } else if constexpr (options::has_tasks) {
      --the_tasks.blocks_of(event.owner.task);
    }
    if (options::traces && !call.is_private && call.occasion != HEAPVET_IN_REALLOC) {
      the_tracer.on_freed({event.data.start, 0, call.frames.data()});
    }
  }
};

using LibraryHeap = Heap<LibraryConfig, LibraryPort>;
using LibraryPool = LibraryHeap::Pool;

inline constinit LibraryHeap the_heap;

/// For `for (LibraryPool& pool : PoolsWith{caps})`. The lock is not held in the loop's body.
struct PoolsWith {
  struct Iterator {
    LibraryPool* pool;
    Caps caps;

    LibraryPool& operator*() const { return *pool; }
    [[gnu::always_inline]] void operator++() { pool = the_heap.state().next_pool(pool, caps); }
    bool operator!=(std::nullptr_t) const { return pool != nullptr; }
  };

  Caps caps;

  [[nodiscard, gnu::always_inline]] Iterator begin() const {
    Platform::prepare();
    return {the_heap.state().next_pool(nullptr, caps), caps};
  }
  static std::nullptr_t end() { return nullptr; }
};

/// To a check, dump or walk, MALLOC_CAP_INVALID means every heap.
constexpr Caps all_if_invalid(Caps caps) {
  return (caps & MALLOC_CAP_INVALID) != 0 ? 0 : caps;
}

/// The innermost heap whose memory, its own records included, holds `address`.
[[nodiscard]] LibraryPool* pool_around(Address address);

/// Returns null if the memory is too small or too large.
LibraryPool* add_pool(Range memory, const CapsByPriority& caps, PoolLabel label);

}  // namespace heapvet
