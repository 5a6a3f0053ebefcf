#pragma once

#include <ucontext.h>

#include <span>

#include "ports/posix/preload/ending/thread_context.hpp"

namespace heapvet::preload {

/// Looks up the functions that `final_check` must recognize, and notes whether the program has a
/// malloc of its own. May allocate.
void prepare_final_check();

/// Our malloc has been called, so one of the program's own does no more than wrap it.
extern constinit bool has_malloc_been_called;

/// Checks the heap, seeks leaks and writes the End record, once. `interrupted` is where a fatal
/// signal found the thread; null when the process exits. Other threads do not run on.
void final_check(const ucontext_t* interrupted);

/// The same in a snapshot's copy of the process, for the threads that the original has.
void check_copy(const ThreadContext& self, std::span<const ThreadContext> others);

/// Checks the heap of an image that is about to be replaced.
void check_before_exec();

}  // namespace heapvet::preload
