// Start-up, lock, tasks, clock and console.
#include "runtime/api/platform.hpp"

#include <pthread.h>
#include <sys/mman.h>
#include <unistd.h>

#include <cerrno>
#include <csignal>
#include <cstdio>
#include <cstdlib>

#include "freertos/FreeRTOS.h"
#include "freertos/task.h"
#include "heapvet.h"
#include "ports/posix/clock.hpp"
#include "ports/posix/console.hpp"
#include "ports/posix/library/host.hpp"
#include "runtime/api/failure.hpp"
#include "runtime/api/library.hpp"

namespace heapvet {
namespace {

pthread_mutex_t the_mutex = PTHREAD_RECURSIVE_MUTEX_INITIALIZER_NP;
constinit std::uint64_t start_nanoseconds = 0;
/// It starts the scheduler, and is never a task.
constinit pthread_t main_thread{};

constinit thread_local unsigned blocking_depth = 0;
constinit thread_local sigset_t signals_before{};

// The kernel's own critical section will not do: leaving it unblocks every signal, also in a thread
// that must never get the tick.
void block_signals() {
  if (blocking_depth == 0) {
    sigset_t signals;
    sigfillset(&signals);
    for (const int fault : {SIGSEGV, SIGBUS, SIGABRT}) {
      sigdelset(&signals, fault);
    }
    pthread_sigmask(SIG_BLOCK, &signals, &signals_before);
  }
  ++blocking_depth;
}

void restore_signals() {
  if (--blocking_depth == 0) {
    pthread_sigmask(SIG_SETMASK, &signals_before, nullptr);
  }
}

/// ESP-IDF ignores capabilities on this target, so the one heap has them all.
void add_memory() {
  constexpr std::size_t bytes = std::size_t{CONFIG_HEAPVET_LINUX_HEAP_KB} * 1024;
  void* memory = mmap(nullptr, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (memory == MAP_FAILED ||
      add_pool({address_of(memory), address_of(memory) + bytes}, {~MALLOC_CAP_INVALID, 0, 0},
               {"RAM", PoolSource::boot}) == nullptr) {
    Platform::abort("heapvet: cannot make a heap of CONFIG_HEAPVET_LINUX_HEAP_KB");
  }
}

}  // namespace

SignalsBlocked::SignalsBlocked() {
  block_signals();
}

SignalsBlocked::~SignalsBlocked() {
  restore_signals();
}

Platform::LockState Platform::lock() {
  block_signals();
  pthread_mutex_lock(&the_mutex);
  return {};
}

void Platform::unlock(LockState /*state*/) {
  pthread_mutex_unlock(&the_mutex);
  restore_signals();
}

void Platform::set_up() {
  // Setting up calls the API, which comes back here.
  static constinit bool has_begun = false;
  const Locked locked;
  if (has_begun) {
    return;
  }
  has_begun = true;
  const int saved_errno = errno;
  start_nanoseconds = posix::nanoseconds();
  main_thread = pthread_self();
  host::find_modules();
  add_memory();
  // A child's thread has another id, and so could not unlock the mutex.
  pthread_atfork([] { lock(); }, [] { unlock({}); },
                 [] {
                   the_mutex = PTHREAD_RECURSIVE_MUTEX_INITIALIZER_NP;
                   restore_signals();
                 });
  errno = saved_errno;
  is_prepared.store(true, std::memory_order_release);
}

Address Platform::current_task() {
  return pthread_equal(pthread_self(), main_thread) != 0 ? 0
                                                         : address_of(xTaskGetCurrentTaskHandle());
}

const char* Platform::current_task_name() {
  return pcTaskGetName(xTaskGetCurrentTaskHandle());
}

std::uint32_t Platform::cycles() {
  return static_cast<std::uint32_t>(posix::nanoseconds());
}

std::uint64_t Platform::uptime_us() {
  prepare();
  return (posix::nanoseconds() - start_nanoseconds) / 1'000;
}

void Platform::on_failure(const Request& request, const Origin& origin) {
  if constexpr (options::explains_failures) {
    print_failure(request, origin);
  }
}

/// ESP-IDF's `main` has turned stdio's buffer off.
void Platform::write(Channel channel, std::string_view text) {
  posix::write_to_console(channel, text);
}

void Platform::abort(const char* message) {
  write(Channel::error, message);
  write(Channel::error, *message != '\0' ? "\n" : "");
  std::abort();
}

}  // namespace heapvet

// NOLINTBEGIN(readability-identifier-naming): the linker's names for a wrapped function.
extern "C" void __real_vPortCancelThread(void* task);

/// The kernel calls this for every task that it deletes, a static one too.
extern "C" void __wrap_vPortCancelThread(void* task) {
  __real_vPortCancelThread(task);
  heapvet_task_deleted(task);
}
// NOLINTEND(readability-identifier-naming)
