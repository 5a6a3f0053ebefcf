#pragma once

namespace heapvet::preload::guard {

/// Finds the C library's functions now, since a signal handler could not. May allocate.
void set_up_system_calls();

/// The kernel kills a thread that touches a guard with SIGSEGV blocked, and nothing is reported.
void unblock_guard_signal();

}  // namespace heapvet::preload::guard
