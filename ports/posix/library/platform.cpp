// Start-up, lock, clock and console.
#include "runtime/api/platform.hpp"

#include <pthread.h>
#include <unistd.h>

#include <cerrno>
#include <cstdio>
#include <cstdlib>

#include "ports/posix/clock.hpp"
#include "ports/posix/console.hpp"
#include "ports/posix/library/host.hpp"

namespace heapvet {
namespace {

/// It nests by a count of our own. A recursive mutex knows its holder by an id that a fork changes,
/// so a child could not unlock it.
pthread_mutex_t the_mutex = PTHREAD_MUTEX_INITIALIZER;
constinit thread_local std::size_t lock_depth = 0;
constinit std::uint64_t start_nanoseconds = 0;

}  // namespace

Platform::LockState Platform::lock() {
  if (host::the_observer != nullptr) {
    host::the_observer->lock();
    return {true};
  }
  if (lock_depth++ == 0) {
    pthread_mutex_lock(&the_mutex);
  }
  return {false};
}

void Platform::unlock(LockState state) {
  if (state.is_observers) {
    host::the_observer->unlock();
  } else if (--lock_depth == 0) {
    pthread_mutex_unlock(&the_mutex);
  }
}

void Platform::set_up() {
  // Setting up calls the API, which comes back here. Other threads wait at the lock.
  static constinit bool has_begun = false;
  const Locked locked;
  if (has_begun) {
    return;
  }
  has_begun = true;
  const int saved_errno = errno;
  start_nanoseconds = posix::nanoseconds();
  host::find_modules();
  host::find_observer();
  host::boot_chip();
  host::prepare_threads();
  host::link_malloc();
  // An observer sees to its own lock.
  if (host::the_observer == nullptr) {
    pthread_atfork([] { lock(); }, [] { unlock({false}); }, [] { unlock({false}); });
  }
  errno = saved_errno;
  is_prepared.store(true, std::memory_order_release);
}

bool Platform::is_observed() {
  return host::the_observer != nullptr;
}

std::uint32_t Platform::cycles() {
  return static_cast<std::uint32_t>(posix::nanoseconds());
}

std::uint64_t Platform::uptime_ms() {
  return uptime_us() / 1'000;
}

std::uint64_t Platform::uptime_us() {
  prepare();
  return (posix::nanoseconds() - start_nanoseconds) / 1'000;
}

/// After what the program has printed so far.
void Platform::write(Channel channel, std::string_view text) {
  std::fflush(stdout);
  posix::write_to_console(channel, text);
}

void Platform::abort(const char* message) {
  write(Channel::error, message);
  write(Channel::error, *message != '\0' ? "\n" : "");
  std::abort();
}

}  // namespace heapvet
