#include <pthread.h>
#include <unistd.h>

#include <cerrno>
#include <csignal>
#include <cstdlib>
#include <ctime>

#include "ports/posix/console.hpp"
#include "ports/posix/library/host.hpp"
#include "runtime/api/platform.hpp"

namespace heapvet::freertos {
namespace {

/// For threads that are not tasks. Its holder takes no tick, so it is never switched out.
pthread_mutex_t simulator_mutex = PTHREAD_MUTEX_INITIALIZER;
constinit thread_local unsigned lock_depth = 0;
constinit thread_local sigset_t signals_before_lock{};

}  // namespace

// The kernel's own critical section would unblock the tick inside the tick's handler.
Simulator::LockState Simulator::lock() {
  if (lock_depth == 0) {
    sigset_t all;
    sigfillset(&all);
    sigset_t before;
    pthread_sigmask(SIG_BLOCK, &all, &before);
    signals_before_lock = before;
    pthread_mutex_lock(&simulator_mutex);
  }
  ++lock_depth;
  return {};
}

void Simulator::unlock(LockState /*state*/) {
  if (--lock_depth == 0) {
    pthread_mutex_unlock(&simulator_mutex);
    pthread_sigmask(SIG_SETMASK, &signals_before_lock, nullptr);
  }
}

void Simulator::set_up_machine() {
  host::find_modules();
}

bool Simulator::may_be_preempted() {
  sigset_t blocked;
  pthread_sigmask(SIG_BLOCK, nullptr, &blocked);
  return sigismember(&blocked, SIGALRM) == 0;
}

std::uint32_t Simulator::cycles() {
  timespec now{};
  clock_gettime(CLOCK_MONOTONIC, &now);
  return static_cast<std::uint32_t>(now.tv_sec) * 1'000'000'000U +
         static_cast<std::uint32_t>(now.tv_nsec);
}

void Simulator::write(Channel channel, std::string_view text) {
  posix::write_to_console(channel, text);
}

void Simulator::abort(const char* message) {
  write(Channel::error, message);
  write(Channel::error, *message != '\0' ? "\n" : "");
  std::abort();
}

}  // namespace heapvet::freertos
