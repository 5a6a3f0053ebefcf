// How `heapvet run` has the heap of a running process checked, without sending it a signal.
//
// The tool stops every thread as a debugger does, and sets one of them running at
// `journal::Start::snapshot_entry`. That forks a copy of the process, which becomes the tool's
// child. The threads then go on as they were. The copy makes the final check in their place, and
// writes what it finds to a copy of the journal.
#pragma once

#include <array>
#include <cstdint>

namespace heapvet::snapshot {

/// The word before the entry. A process that lacks it has run exec since it named the entry.
inline constexpr std::uint64_t entry_mark = 0x70616e73'76706568;

/// The entry changes general and SSE registers only. It ends by calling sched_yield for ever, with
/// its answer in rbx: the pid of the copy, or one of these.
inline constexpr std::int64_t heap_is_busy = 0;
inline constexpr std::int64_t cannot_copy = -1;

struct Thread {
  std::int64_t pid;
  /// In the order of their numbers in machine code.
  std::array<std::uint64_t, 16> registers;
  std::array<std::uint64_t, 32> vector_registers;
  std::uint64_t control_block;
};

/// In the journal's header.
struct Exchange {
  /// A file of Threads, each process's starting with the one that forked. It stays empty until the
  /// copy of the journal is ready.
  std::array<char, 48> threads_path{};
  std::array<char, 48> journal_path{};
  /// How the process learns its copy's pid, which is not its child.
  std::int64_t copy_pid = 0;
};

}  // namespace heapvet::snapshot
