#pragma once

#include <algorithm>
#include <cstddef>

#include "protocol/journal.hpp"
#include "runtime/caps/pool.hpp"

namespace heapvet::chips {

/// Notes what `pool` had to offer when a request failed. Once the list is full, a pool is added to
/// another with the same capabilities.
template <class Config>
void add_room(journal::Failure& failure, const Pool<Config>& pool, std::size_t largest_bytes) {
  const journal::Room room{pool.memory.size(), Pool<Config>::usable(pool.unused_bytes),
                           largest_bytes, pool.all_caps, 0};
  if (failure.room_count != failure.rooms.size()) {
    failure.rooms[failure.room_count++] = room;
  } else if (auto* const like = std::ranges::find(failure.rooms, room.caps, &journal::Room::caps);
             like != failure.rooms.end()) {
    like->size_bytes += room.size_bytes;
    like->free_bytes += room.free_bytes;
    like->largest_bytes = std::max(like->largest_bytes, room.largest_bytes);
  }
}

}  // namespace heapvet::chips
