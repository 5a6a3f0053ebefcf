#pragma once

#include <cstddef>

#include "runtime/caps/pool.hpp"
#include "runtime/checks/fault.hpp"

namespace heapvet {

struct Request {
  /// May be 0.
  std::size_t size = 0;
  Caps caps = 0;
  /// A power of two. Anything up to the granule is free of charge.
  std::size_t alignment = 1;
  Family family = Family::malloc;
  bool is_zeroed = false;
  /// The address that is aligned lies this far into the data. A multiple of the granule.
  std::size_t offset = 0;
};

}  // namespace heapvet
