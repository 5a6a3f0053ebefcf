// The process's side of protocol/snapshot.hpp.
#include "protocol/snapshot.hpp"

#include <sys/wait.h>

#include <algorithm>
#include <csignal>

#include "ports/posix/preload/ending/final_check.hpp"
#include "ports/posix/preload/ending/thread_context.hpp"
#include "ports/posix/preload/system/journal_writer.hpp"
#include "ports/posix/preload/system/thread.hpp"
#include "ports/posix/preload/system/zone.hpp"

// It has a stack of its own, since the thread's may be nearly used up.
asm(R"(
  .local heapvet_snapshot_stack
  .comm heapvet_snapshot_stack, 0x40000, 16
  .text
  .balign 8
  .quad 0x70616e7376706568
  .globl heapvet_snapshot_entry
  .hidden heapvet_snapshot_entry
heapvet_snapshot_entry:
  cld
  lea heapvet_snapshot_stack + 0x40000(%rip), %rsp
  call heapvet_fork_copy
  mov %rax, %rbx
1:
  mov $24, %eax
  syscall
  jmp 1b
)");

namespace heapvet::preload {
namespace {

static_assert(snapshot::entry_mark == 0x70616e73'76706568 && SYS_sched_yield == 24);

[[noreturn]] void leave() {
  for (;;) {
    kernel(SYS_exit_group, 0);
  }
}

/// Empty if the tool has given up.
std::span<const ThreadContext> await_threads(const char* path, int pid) {
  constexpr timespec pause{0, 2'000'000};
  constexpr std::size_t red_zone_bytes = 128;
  long bytes = 0;
  while (bytes == 0) {
    kernel(SYS_nanosleep, &pause, nullptr);
    bytes = kernel(SYS_lseek, File{path}.descriptor(), 0, SEEK_END);
  }
  const File file{path};
  const std::span<ThreadContext> contexts = make_table<ThreadContext>(
      static_cast<std::size_t>(std::max(bytes, 0L)) / sizeof(snapshot::Thread));
  std::size_t count = 0;
  snapshot::Thread thread{};
  while (count != contexts.size() &&
         kernel(SYS_read, file.descriptor(), &thread, sizeof thread) == sizeof thread) {
    if (thread.pid == pid) {
      contexts[count++] = {thread.registers, thread.vector_registers,
                           thread.registers[4] - red_zone_bytes, thread.control_block};
    }
  }
  return contexts.first(count);
}

[[noreturn]] void check_as_copy(int pid) {
  // The program must see its pipes and sockets close when it closes them.
  kernel(SYS_close_range, 0, ~0U, 0);
  const snapshot::Exchange exchange = journal_writer::shared->exchange;
  const std::span<const ThreadContext> threads = await_threads(exchange.threads_path.data(), pid);
  if (!threads.empty() && journal_writer::move_to(exchange.journal_path.data())) {
    check_copy(threads.front(), threads.subspan(1));
  }
  leave();
}

}  // namespace

/// The process itself makes bare system calls only: libc's routines would change wide registers.
extern "C" [[gnu::used]] std::int64_t heapvet_fork_copy() {
  if (!Locked::is_open()) {
    return snapshot::heap_is_busy;
  }
  if (!journal_writer::is_attached() || !journal_writer::is_own_process()) {
    return snapshot::cannot_copy;
  }
  const int pid = process_id();
  const std::atomic_ref copy_pid{journal_writer::shared->exchange.copy_pid};
  copy_pid.store(snapshot::cannot_copy);
  // This child ends at once and sends no SIGCHLD, which leaves the copy to the tool.
  const long child = kernel(SYS_clone, 0);
  if (child == 0) {
    const long copy = kernel(SYS_clone, SIGCHLD);
    if (copy == 0) {
      check_as_copy(pid);
    }
    copy_pid.store(std::max(copy, snapshot::cannot_copy));
    leave();
  }
  if (child > 0) {
    kernel(SYS_wait4, child, nullptr, __WALL, nullptr);
  }
  return copy_pid.load();
}

}  // namespace heapvet::preload
