#pragma once

#include <ucontext.h>

#include <csignal>

namespace heapvet::preload {

/// If the heap explains this failed memory access, reports the fault and returns true.
bool explain_bad_access(const siginfo_t& info, const ucontext_t& context);

/// Whether a guard page raised the signal, which the program's own handler then must not get.
bool is_stopped_by_guard(const siginfo_t& info);

/// Records that the process is dying of this signal, and makes the final check.
void report_fatal_signal(const siginfo_t& info, const ucontext_t& context);

/// Whether the CPU raised the signal at the interrupted instruction.
bool is_synchronous(const siginfo_t& info);

}  // namespace heapvet::preload
