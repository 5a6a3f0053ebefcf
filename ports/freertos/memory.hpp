#pragma once

#include "runtime/base/word.hpp"

namespace heapvet::freertos {

/// Makes a heap of `memory`, unless it is one already. Aborts, naming `source`, if it cannot.
void add_memory(Range memory, const char* source);

/// Adds ucHeap. A program that calls vPortDefineHeapRegions links one that does nothing, and the
/// linker then drops the array.
void add_static_memory();

}  // namespace heapvet::freertos
