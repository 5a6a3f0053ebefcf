#include "tool/analysis/sysview/block_ledger.hpp"
#include "tool/model/limits.hpp"

#include <algorithm>
#include <map>
#include <stdexcept>
#include <string>

namespace heapvet::analysis::sysview {
namespace {

using model::sysview::HeapCall;

/// Blocks from before the trace, whose frees match nothing, are far fewer than this. Only a trace
/// that keeps losing allocations has more, and it must not fill memory.
constexpr std::size_t max_unmatched_frees = 100'000;
/// Blocks overlap only where frees were lost. Listing a free under each would take quadratic room.
constexpr unsigned max_blocks_of_free = 8;

HeapCall keep(const model::sysview::Event& event) {
  const model::Callers callers = event.callers();
  return {event.kind == model::sysview::EventKind::free,
          event.address,
          event.size_bytes,
          {callers.begin(), callers.end()},
          event.context,
          event.core,
          event.seconds};
}

}  // namespace

void BlockLedger::record(const model::sysview::Event& event) {
  if (event.address == 0) {
    return;  // A failed allocation, or free(NULL).
  }
  if (event.kind == model::sysview::EventKind::allocation) {
    // If the address is live, its free was lost.
    live_.insert_or_assign(event.address, Block{allocations_++, keep(event)});
    if (live_.size() > model::limits::blocks) {
      throw std::runtime_error{"the trace is past the limit of " +
                               std::to_string(model::limits::blocks) + " blocks at one time"};
    }
  } else if (live_.erase(event.address) == 0 && unmatched_frees_.size() < max_unmatched_frees) {
    unmatched_frees_.push_back(keep(event));
  }
}

std::vector<model::sysview::Leak> BlockLedger::leaks() const {
  struct Free {
    const HeapCall* call;
    unsigned blocks = 0;
  };
  std::multimap<model::Address, Free> frees;
  for (const HeapCall& free : unmatched_frees_) {
    frees.emplace(free.address, Free{&free});
  }
  std::map<std::uint64_t, const HeapCall*> by_age;
  for (const auto& [address, block] : live_) {
    by_age.emplace(block.serial, &block.allocation);
  }

  std::vector<model::sysview::Leak> leaks;
  for (const auto& [serial, allocation] : by_age) {
    model::sysview::Leak leak{allocation};
    for (auto free = frees.upper_bound(allocation->address);
         free != frees.end() && free->first - allocation->address <= allocation->size_bytes;) {
      leak.wrong_frees.push_back(free->second.call);
      free = ++free->second.blocks == max_blocks_of_free ? frees.erase(free) : std::next(free);
    }
    // They lie in one vector, in order of time.
    std::sort(leak.wrong_frees.begin(), leak.wrong_frees.end());
    leaks.push_back(std::move(leak));
  }
  return leaks;
}

}  // namespace heapvet::analysis::sysview
