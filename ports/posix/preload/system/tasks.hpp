// On the host a task is a thread.
#pragma once

#include <span>
#include <string_view>

#include "protocol/journal.hpp"
#include "runtime/base/actor.hpp"

namespace heapvet::preload::tasks {

inline constexpr unsigned id_bits = 16;

/// Gives the calling thread its id, and a stack on which its overflowing can be reported.
void register_this_thread();

/// In a forked child, whose one thread has a new thread id.
void adopt_forking_thread();

/// Ids run from 0 up to this. The caller locks.
std::size_t count();
bool has_ended(TaskId task);

/// "main", the name that the program gave the thread, or "thread N". The caller locks.
journal::TaskName name_of(TaskId task);

/// The start of the file `name` in the kernel's folder for that thread; empty if it has ended.
std::string_view read_thread_file(int thread, std::string_view name, std::span<char> buffer);

}  // namespace heapvet::preload::tasks
