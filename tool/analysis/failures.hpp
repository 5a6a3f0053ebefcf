// Allocations that a chip's heap had no room for under `heapvet run`.
#pragma once

#include "tool/analysis/stack_resolver.hpp"
#include "tool/model/recording.hpp"
#include "tool/model/report.hpp"

namespace heapvet::analysis {

/// Whether the C or C++ library asked only to throw or to abort. That follows from another failure,
/// and the library can do without.
[[nodiscard]] bool is_incidental_failure(const model::RecordedFault& fault, StackResolver& stacks);

/// The failure that the death of this process follows from, or null.
[[nodiscard]] const model::RecordedFault* fatal_failure(const model::Recording& recording,
                                                        const model::Process& process,
                                                        StackResolver& stacks);

/// `recorded` has a `failure`, and `fault` is what it resolves to. Adds the cause, the holders, the
/// crash that followed, and the explanation.
void explain_failure(const model::RecordedFault& recorded, const model::Recording& recording,
                     StackResolver& stacks, model::Fault& fault);

}  // namespace heapvet::analysis
