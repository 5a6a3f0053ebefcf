// A static heap for each configuration, behind plain functions as a C API would put it.
#pragma once

#include <array>
#include <cstddef>

#include "runtime/base/actor.hpp"
#include "runtime/checks/config.hpp"
#include "tests/firmware/smoke/port.hpp"

namespace heapvet::smoke {

struct HeapFunctions {
  const char* name;
  Level level;
  bool has_quarantine;
  bool (*start)(Range memory, PortLog& log);
  void* (*allocate)(std::size_t size, std::size_t alignment, Actor actor);
  void* (*reallocate)(void* pointer, std::size_t size, Actor actor);
  void (*release)(void* pointer, Actor actor);
  /// Faults go to the log.
  bool (*check)();
  std::size_t (*free_bytes)();
};

extern const std::array<HeapFunctions, 5> heaps;

/// The site of a stack that has this one frame.
SiteId site_of(Address frame);

}  // namespace heapvet::smoke
