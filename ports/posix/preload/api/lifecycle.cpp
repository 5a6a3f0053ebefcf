// The start of a process, its forks and its exits.
#include <pthread.h>
#include <unistd.h>

#include <cerrno>
#include <cstdlib>

#include "ports/posix/preload/api/entry.hpp"
#include "ports/posix/preload/api/setup.hpp"
#include "ports/posix/preload/chip/failure_log.hpp"
#include "ports/posix/preload/ending/final_check.hpp"
#include "ports/posix/preload/guard/system_calls.hpp"
#include "ports/posix/preload/memory/call.hpp"
#include "ports/posix/preload/memory/fault_log.hpp"
#include "ports/posix/preload/profile/profile.hpp"
#include "ports/posix/preload/running/checkpoint.hpp"
#include "ports/posix/preload/system/journal_writer.hpp"
#include "ports/posix/preload/system/symbols.hpp"
#include "ports/posix/preload/system/tasks.hpp"

// The names are the C library's.
// NOLINTBEGIN(readability-identifier-naming)
extern "C" {
int __cxa_atexit(void (*handler)(void*), void* argument, void* library) noexcept;
int __cxa_at_quick_exit(void (*handler)(void*), void* library) noexcept;
void _IO_list_lock() noexcept;
void _IO_list_unlock() noexcept;
void _IO_list_resetlock() noexcept;

HEAPVET_EXPORT void _exit(int status) {
  heapvet::preload::final_check(nullptr);
  for (;;) {
    heapvet::preload::kernel(SYS_exit_group, status);
  }
}

HEAPVET_EXPORT void _Exit(int status) noexcept {
  _exit(status);
}
}
// NOLINTEND(readability-identifier-naming)

namespace heapvet::preload {
namespace {

constinit decltype(::daemon)* libc_daemon = nullptr;

/// The parent in daemon() leaves by an _exit inside libc, which cannot be replaced.
constinit thread_local bool ends_after_fork = false;

/// fork takes the lock on the list of streams next. A thread that holds that one may be about to
/// allocate, so it has to come before ours.
void before_fork() {
  _IO_list_lock();
  Busy::enter();
  Locked::acquire();
}

void after_fork_in_parent() {
  Locked::release();
  Busy::leave();
  _IO_list_unlock();
  if (ends_after_fork) {
    final_check(nullptr);
  }
}

void after_fork_in_child() {
  journal_writer::announce_fork();
  tasks::adopt_forking_thread();
  sites::start_generation();
  fault_log::forget();
  failure_log::forget();
  checkpoint::restart();
  profile::note_fork();
  Locked::release();
  Busy::leave();
  _IO_list_resetlock();
}

void at_exit(void* /*argument*/) {
  final_check(nullptr);
}

[[gnu::constructor]] void set_up(int /*count*/, char** /*arguments*/, char** environment) {
  const int error = errno;
  start_process(environment);
  if (!this_thread.is_registered) {
    const Busy busy;
    tasks::register_this_thread();
  }
  set_up_malloc();
  set_up_operators();
  set_up_threads();
  guard::set_up_system_calls();
  set_up_launching(environment);
  prepare_final_check();
  libc_daemon = next_definition<decltype(::daemon)>("daemon");
  pthread_atfork(before_fork, after_fork_in_parent, after_fork_in_child);
  if (journal_writer::is_attached()) {
    set_up_signals();
    // Registered first and for no library, it runs after every other handler and destructor.
    __cxa_atexit(at_exit, nullptr, nullptr);
    __cxa_at_quick_exit(at_exit, nullptr);
  }
  errno = error;
}

}  // namespace

// NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name): libc's are reserved.
extern "C" HEAPVET_EXPORT int daemon(int keeps_directory, int keeps_descriptors) noexcept {
  const int parent = process_id();
  ends_after_fork = true;
  const int result = libc_daemon(keeps_directory, keeps_descriptors);
  ends_after_fork = false;
  if (process_id() == parent) {
    // The fork failed, so the process lives on after its final check.
    journal_writer::report_problem(journal::ProblemKind::check_interrupted);
  }
  return result;
}

}  // namespace heapvet::preload
