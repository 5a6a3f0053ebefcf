// The rules that malloc and new share.
#pragma once

#include <algorithm>
#include <cstddef>

#include "runtime/api/allocation.hpp"

namespace heapvet::bare_metal {

/// Programs written for picolibc or newlib take null for a failure, so a size of 0 gets a block.
[[gnu::always_inline]] inline void* allocate_block(Request request, const Origin& origin) {
  request.size = std::max<std::size_t>(request.size, 1);
  request.alignment = std::max(request.alignment, Platform::malloc_alignment);
  return allocate_by_default(request, origin);
}

}  // namespace heapvet::bare_metal
