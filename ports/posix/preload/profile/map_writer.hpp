#pragma once

#include <cstddef>

#include "protocol/journal.hpp"
#include "runtime/base/actor.hpp"
#include "runtime/base/word.hpp"

namespace heapvet::preload {

/// Writes one region's blocks to the journal. If they are many, small neighbours are merged. There
/// is one at a time, and the caller locks.
class MapWriter {
 public:
  /// `block_count` is at least the number of calls to `add`.
  MapWriter(const journal::Map& map, std::size_t block_count);
  ~MapWriter();
  MapWriter(const MapWriter&) = delete;
  MapWriter& operator=(const MapWriter&) = delete;
  MapWriter(MapWriter&&) = delete;
  MapWriter& operator=(MapWriter&&) = delete;

  /// In address order. Only used and quarantined blocks have an owner.
  void add(Range range, journal::SpanState state, Actor owner = {});

 private:
  journal::Map map_;
  std::size_t small_bytes_;
  std::size_t count_ = 0;
  bool has_failed_ = false;
};

}  // namespace heapvet::preload
