// A host-based trace in a file. This runs inside malloc, which must keep errno and is no
// cancellation point, so it makes its system calls directly.
#include <fcntl.h>
#include <pthread.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <climits>
#include <cstdio>
#include <cstdlib>

#include "runtime/api/console.hpp"
#include "runtime/api/platform.hpp"
#include "runtime/api/trace_tohost.hpp"

namespace heapvet {
namespace {

constinit int trace_descriptor = -1;
constinit bool has_trace_failed = false;
constinit bool is_forked_child = false;

std::ptrdiff_t write_trace(const void* data, std::size_t size, void* /*context*/) {
  const int saved_errno = errno;
  std::ptrdiff_t written = syscall(SYS_write, trace_descriptor, data, size);
  if (written < 0 && errno == EINTR) {
    written = 0;
  } else if (written < 0 && !has_trace_failed) {
    has_trace_failed = true;
    Printer{Channel::error}.print("heapvet: cannot write the trace file (errno %zu)\n",
                                  static_cast<std::size_t>(errno));
  }
  errno = saved_errno;
  return written;
}

void close_trace() {
  if (trace_descriptor >= 0) {
    close(trace_descriptor);
  }
  trace_descriptor = -1;
  has_trace_failed = false;
}

[[gnu::constructor(101)]] void keep_trace_from_children() {
  pthread_atfork(nullptr, nullptr, [] {
    is_forked_child = true;
    HostTracer::abandon();
    close_trace();
  });
}

/// After the program's own destructors.
[[gnu::destructor(101)]] void finish_trace() {
  HostTracer::before_exit();
}

}  // namespace

void Platform::wait_briefly() {
  // The kernel's timespec is two longs.
  constexpr std::array<long, 2> pause{0, 20'000};
  const int saved_errno = errno;
  syscall(SYS_nanosleep, pause.data(), nullptr);
  errno = saved_errno;
}

const char* Platform::default_trace_path() {
  const char* path = std::getenv("HEAPVET_TRACE_FILE");
  path = path != nullptr && *path != '\0' ? path : PlatformDefaults::default_trace_path();
  if (!is_forked_child) {
    return path;
  }
  static constinit std::array<char, PATH_MAX> childs_path{};
  std::snprintf(childs_path.data(), childs_path.size(), "%s.%d", path, getpid());
  return childs_path.data();
}

TraceLink Platform::open_trace_file(const char* path) {
  const int descriptor = open(path, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC | O_LARGEFILE, 0666);
  if (descriptor < 0) {
    return {};
  }
  close_trace();
  trace_descriptor = descriptor;
  return {write_trace};
}

}  // namespace heapvet
