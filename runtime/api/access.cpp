// What is wrong with an access that was caught in the act.
#include <algorithm>

#include "runtime/api/library.hpp"

namespace heapvet {
namespace {

Fault fault_in(const OwnedBlock& holder, Range touched) {
  using Inspector = LibraryHeap::Inspector;
  if (touched.start < holder.block.start + word_bytes) {
    return pointer_fault(FaultKind::heap_structure, touched.start);
  }
  if (holder.block.is_free()) {
    return pointer_fault(FaultKind::use_after_free, touched.start);
  }
  const BlockFacts block = Inspector::facts_of(holder);
  const Address end = block.data + block.size;
  if (!holder.is_live()) {
    return pointer_fault(FaultKind::use_after_free, touched.start, block);
  }
  if (touched.start < block.data) {
    return pointer_fault(FaultKind::underflow, touched.start, block);
  }
  if (touched.end > end) {
    return pointer_fault(FaultKind::overflow, std::max(touched.start, end), block);
  }
  return pointer_fault(FaultKind::watchpoint, touched.start, block);
}

}  // namespace

void report_access(Address address, std::size_t size, std::optional<bool> is_write,
                   const Origin& origin, Address trapped_at) {
  Fault fault = pointer_fault(FaultKind::watchpoint, address);
  if (const LibraryPool* pool = pool_around(address)) {
    fault.kind = FaultKind::heap_structure;
    if (pool->region.blocks().contains(address)) {
      Investigator{the_heap.state()}.visit_block_around(*pool, address, [&](const auto& holder) {
        fault = fault_in(holder, {address, address + size});
      });
    }
  }
  const heapvet_occasion_t known = is_write.value_or(false) ? HEAPVET_IN_WRITE : HEAPVET_IN_READ;
  report_fault(fault, origin, is_write ? known : HEAPVET_IN_ACCESS, trapped_at);
}

}  // namespace heapvet
