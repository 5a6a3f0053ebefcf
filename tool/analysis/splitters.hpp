// Words the blocks that keep a failed request's free space apart, whichever input named them.
#pragma once

#include <cstdint>

#include "tool/analysis/stack_resolver.hpp"
#include "tool/model/recording.hpp"
#include "tool/model/report.hpp"

namespace heapvet::analysis {

/// The hole in which a request surely fits: canaries, a header and rounding to a size class all
/// take a little.
[[nodiscard]] std::uint64_t sure_hole_bytes(std::uint64_t request_bytes);

/// Lists the blocks in `fault`, and adds to its explanation what freeing them would give. Does
/// nothing unless the fault is a request that failed in a fragmented heap.
void add_splitters(const model::RecordedSplit& split, StackResolver& stacks, model::Fault& fault);

}  // namespace heapvet::analysis
