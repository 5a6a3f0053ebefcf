// Allocating and freeing in the arena, with spare blocks used before free memory is cut up.
// The caller locks.
#pragma once

#include <algorithm>
#include <cstddef>

#include "ports/posix/preload/memory/arena.hpp"

namespace heapvet::preload::recycling {

using Layout = Arena::Layout;

static_assert(SpareBlocks::granule == ArenaConfig::granule);

inline constexpr std::size_t line_bytes = 64;

/// `pointer` may be anything. It needs no lock.
[[gnu::always_inline]] inline void prefetch_block(const void* pointer) {
  const Address start = address_of(pointer) - Layout::data_offset;
  prefetch(start);
  prefetch(start + line_bytes);
  prefetch(start + 2 * line_bytes);
}

/// Reports what is wrong with a spare block, and makes it free memory.
[[gnu::noinline]] inline void evict_spare(Address start, std::size_t block_bytes, Call& call) {
  HeldLock lock(the_arena.port());
  Reclaimer{the_arena.state(), lock, call}.evict({start, start + block_bytes});
}

/// Takes the oldest spare block of that size, and fetches a later one. More than `lookahead` wait.
[[gnu::always_inline]] inline Address pop_spare(std::size_t block_bytes) {
  ArenaPort& port = the_arena.port();
  const Address later = port.spares.at(block_bytes, SpareBlocks::lookahead);
#pragma GCC unroll 5
  for (std::size_t offset = 0; offset != 5 * line_bytes; offset += line_bytes) {
    prefetch(later + std::min(offset, block_bytes));
  }
  prefetch(later + block_bytes);
  prefetch(address_of(&port.birth_of(later + Layout::data_offset)));
  return port.spares.pop(block_bytes);
}

[[gnu::noinline]] inline void end_round_of_spares(Call& call) {
  SpareBlocks& spares = the_arena.port().spares;
  spares.end_round([&](std::size_t bytes) {
    const bool has_more = spares.count(bytes) > SpareBlocks::lookahead;
    evict_spare(has_more ? pop_spare(bytes) : spares.pop(bytes), bytes, call);
  });
}

/// Verifies all that leaving the quarantine would. Null if there is no spare block for the request.
[[gnu::always_inline]] inline void* reuse_spare(const Request& request, Call& call) {
  const std::size_t bytes = Layout::block_bytes_for(request.size);
  if (bytes > SpareBlocks::largest_bytes || request.alignment > ArenaConfig::granule ||
      !the_arena.port().spares.is_ready(bytes)) {
    return nullptr;
  }
  const Address start = pop_spare(bytes);
  Arena::Pool& pool = *the_arena.state().pools;
  const Maybe<Block> block = pool.region.used_block_within(start);
  if (!block || block->size != bytes || !Layout::is_quarantined(*block) ||
      !Layout::read_freer(start) || !pool.region.successor(*block) ||
      !holds_pattern<false>(Layout::fill_of({start, bytes, 0}), freed_pattern)) [[unlikely]] {
    evict_spare(start, bytes, call);
    return nullptr;
  }
  const Range data{start + Layout::data_offset, start + Layout::data_offset + request.size};
  fill_words_inline<false>({data.start, align_up(data.end, word_bytes)},
                           request.is_zeroed ? 0 : new_pattern);
  Layout::make_live<true>(*block, request.size, request.family, call.actor());
  pool.count_taken(bytes);
  the_arena.port().on_allocated({data, bytes, call.actor()}, call);
  return pointer_to(data.start);
}

[[gnu::noinline]] inline void* carve(Request request, Call& call) {
  request.caps = any_memory;
  if (void* pointer = the_arena.allocate(request, call)) {
    return pointer;
  }
  // Two rounds in a row give back every spare block.
  end_round_of_spares(call);
  end_round_of_spares(call);
  return the_arena.allocate_out_of_line(request, call);
}

[[gnu::always_inline]] inline void* allocate(const Request& request, Call& call) {
  void* reused = reuse_spare(request, call);
  return reused != nullptr ? reused : carve(request, call);
}

[[gnu::always_inline]] inline void release(void* pointer, const Claim& claim, Call& call) {
  // The queue itself is too long for the cache.
  constexpr std::size_t entries_ahead = 32;
  prefetch(address_of(&the_arena.state().quarantine[entries_ahead]));
  the_arena.release(pointer, call, claim);
  if (the_arena.port().spares.is_round_over()) [[unlikely]] {
    end_round_of_spares(call);
  }
}

}  // namespace heapvet::preload::recycling
