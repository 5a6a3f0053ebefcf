// Call stacks on Cortex-M. A Platform derives from cortex_m::Stacks<Bounds>, where Bounds satisfies
// unwind::MemoryBounds, and so gets Origin, origin() and capture_stack(). Thumb's frame pointers
// form no chain, so it always reads the code.
#pragma once

#include <type_traits>

#include "ports/cortex-m/stack_code.hpp"
#include "ports/unwind/unwinder.hpp"

namespace heapvet::cortex_m {

template <class Bounds>
using Stacks =
    std::conditional_t<(unwind::configured_depth > 1), unwind::Unwinder<unwind::Thumb, Bounds>,
                       unwind::DirectCaller<unwind::Thumb>>;

}  // namespace heapvet::cortex_m
