#pragma once

#include <cstddef>
#include <cstdint>

#include "runtime/base/actor.hpp"
#include "runtime/base/word.hpp"

namespace heapvet {

enum class TraceState : std::uint32_t {
  stopped,
  /// Stopped, while one task gets the buffer ready.
  starting,
  frees_only,
  running,
};

/// An allocation or free, as a tracer is told of it.
struct TraceEvent {
  Address address = 0;
  /// As requested; 0 for a free.
  std::size_t size = 0;
  /// As many as the trace is deep, ending in zeros.
  const Address* frames = nullptr;
};

}  // namespace heapvet
