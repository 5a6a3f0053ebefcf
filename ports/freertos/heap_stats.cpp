// The kernel's figures for the heap, and resetting them.
#include <algorithm>
#include <cstdint>

#include "runtime/api/allocation.hpp"
#include "runtime/api/library.hpp"
#include "runtime/api/pool_report.hpp"

namespace heapvet::freertos {
namespace {

/// A heap that the program has made inside a block can never be taken away.
bool holds_a_heap(Range data) {
  for (const LibraryPool& pool : PoolsWith{0}) {
    if (data.contains(address_of(&pool))) {
      return true;
    }
  }
  return false;
}

}  // namespace
}  // namespace heapvet::freertos

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name,readability-identifier-naming)
// The names are the kernel's. Older kernels do not declare them all.
extern "C" {

void vPortGetHeapStats(HeapStats_t* stats) {
  using namespace heapvet;
  std::size_t largest = 0;
  std::size_t smallest = SIZE_MAX;
  std::size_t count = 0;
  for (const LibraryPool& pool : PoolsWith{MALLOC_CAP_8BIT}) {
    BlockWalk walk{the_heap.state(), pool};
    for (Extent extent; walk.next(extent);) {
      if (!extent.is_live()) {
        const std::size_t bytes = LibraryPool::usable(extent.block.size());
        largest = std::max(largest, bytes);
        smallest = std::min(smallest, bytes);
        ++count;
      }
    }
  }
  stats->xSizeOfLargestFreeBlockInBytes = largest;
  stats->xSizeOfSmallestFreeBlockInBytes = std::min(smallest, largest);
  stats->xNumberOfFreeBlocks = count;
  const Locked locked;
  stats->xAvailableHeapSpaceInBytes = xPortGetFreeHeapSize();
  stats->xMinimumEverFreeBytesRemaining = xPortGetMinimumEverFreeHeapSize();
  stats->xNumberOfSuccessfulAllocations = freertos::the_counts.allocations;
  stats->xNumberOfSuccessfulFrees = freertos::the_counts.frees;
}

void xPortResetHeapMinimumEverFreeHeapSize() {
  using namespace heapvet;
  for (LibraryPool& pool : PoolsWith{0}) {
    const Locked locked;
    pool.least_unused_bytes = pool.unused_bytes;
    pool.earlier_least_bytes = SIZE_MAX;
  }
}

/// Frees the blocks rather than forgetting them, which keeps the sites, tasks and trace right.
void vPortHeapResetState() {
  using namespace heapvet;
  const Origin origin = Platform::origin();
  freertos::forget_tasks();
  for (const LibraryPool& pool : PoolsWith{0}) {
    BlockWalk walk{the_heap.state(), pool};
    for (Extent extent; walk.next(extent);) {
      if (extent.is_live() && !freertos::holds_a_heap(extent.data)) {
        release(pointer_to(extent.data.start), origin);
      }
    }
  }
  xPortResetHeapMinimumEverFreeHeapSize();
  const Locked locked;
  freertos::the_counts = {};
}

}  // extern "C"
// NOLINTEND(readability-inconsistent-declaration-parameter-name,readability-identifier-naming)
