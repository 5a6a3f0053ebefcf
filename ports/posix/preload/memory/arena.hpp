// The runtime's heap as `heapvet run` configures it.
#pragma once

#include <cstddef>
#include <cstdint>

#include "ports/posix/preload/memory/call.hpp"
#include "ports/posix/preload/memory/spare_blocks.hpp"
#include "ports/posix/preload/profile/counting.hpp"
#include "ports/posix/preload/stacks/sites.hpp"
#include "ports/posix/preload/system/tasks.hpp"
#include "ports/posix/preload/system/zone.hpp"
#include "runtime/caps/heap.hpp"

namespace heapvet::preload {

struct ArenaConfig : DefaultConfig {
  static constexpr Level level = Level::comprehensive;
  static constexpr std::size_t granule = alignof(std::max_align_t);
  static constexpr std::size_t max_region_bytes = Zone::max_bytes;
  static constexpr std::size_t head_canary_words = 3;
  static constexpr std::size_t tail_canary_words = 2;
  static constexpr unsigned site_bits = sites::id_bits;
  static constexpr unsigned task_bits = tasks::id_bits;
  static constexpr std::size_t quarantine_entries = std::size_t{1} << 20;
  static constexpr std::size_t step_bytes = max_region_bytes;
  static constexpr std::size_t step_blocks = 4096;
  static constexpr bool has_bit_scan = true;
  static constexpr bool words_only = false;
  static constexpr bool salvages = true;
};

/// The process's lock is held around each whole call, so the heap's own has nothing to do.
struct ArenaPort {
  struct LockState {};
  using Caller = Call;

  static LockState lock() { return {}; }
  static void unlock(LockState /*state*/) {}

  static void report(const Fault& fault, Call& call);
  std::size_t grow(std::size_t bytes);

  [[gnu::always_inline]] void on_allocated(const BlockEvent& event, Call& /*call*/) const {
    birth_of(event.data.start) =
        static_cast<std::uint32_t>(count_allocated(event.owner, event.data.size()));
  }

  [[gnu::always_inline]] static void on_freed(const BlockEvent& event, Call& /*call*/) {
    count_freed(event.owner, event.data.size());
  }

  /// Whether it takes charge of a block that is leaving the quarantine.
  [[gnu::always_inline]] bool keeps(Range block) {
    if (spares.offer(block)) {
      return true;
    }
    prefetch_evictions();
    return false;
  }

  static void prefetch_evictions();

  /// The low half of the ledger's time when the live block with that data was made.
  [[nodiscard]] std::uint32_t& birth_of(Address data) const {
    return births[(data - zone.range().start) / least_block_bytes];
  }

  static constexpr std::size_t least_block_bytes = Layout<ArenaConfig>::block_bytes_for(0);

  Zone zone;
  GrowingTable<std::uint32_t> births;
  SpareBlocks spares;
};

using Arena = Heap<ArenaConfig, ArenaPort>;

/// It has one region, with this capability.
inline constexpr Caps any_memory = 1;

[[gnu::visibility("hidden")]] extern constinit Arena the_arena;

/// Fails if there is no memory.
bool start_arena(std::size_t quarantine_bytes);

/// `at` may be anything.
[[gnu::always_inline]] inline void prefetch(Address at) {
  __builtin_prefetch(pointer_to(at), 1);
}

}  // namespace heapvet::preload
