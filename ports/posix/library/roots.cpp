// Where a process keeps its pointers. Nothing here allocates.
#include "runtime/api/roots.hpp"

#include <dirent.h>
#include <fcntl.h>
#include <link.h>
#include <pthread.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <array>
#include <atomic>
#include <cerrno>
#include <csignal>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <ctime>

#include "runtime/api/platform.hpp"

namespace heapvet {
namespace {

/// Ignored by default, so one that arrives late does no harm.
constexpr int pause_signal = SIGURG;
constexpr long nobody = 0;
constexpr long answered = -1;

/// The id of the thread that is asked to pause, then `answered`, and `nobody` to let it go on.
constinit std::atomic<long> pausing_thread = nobody;
constinit std::atomic<Address> paused_stack_pointer = 0;
constinit std::atomic<Address> paused_descriptor = 0;

/// Passes on the start of each line until `visit` returns true, and returns whether it did.
template <class Visit>
bool find_line(const char* path, Visit&& visit) {
  const int file = open(path, O_RDONLY | O_CLOEXEC);
  std::array<char, 512> chunk{};
  std::array<char, 64> line{};
  std::size_t length = 0;
  bool is_found = false;
  for (ssize_t size = 0; !is_found && (size = read(file, chunk.data(), chunk.size())) > 0;) {
    for (const char character : std::span{chunk}.first(static_cast<std::size_t>(size))) {
      if (character == '\n') {
        line[length] = '\0';
        length = 0;
        is_found = is_found || visit(line.data());
      } else if (length + 1 != line.size()) {
        line[length++] = character;
      }
    }
  }
  close(file);
  return is_found;
}

Range mapping_around(Address at) {
  Range mapping;
  const bool is_found = find_line("/proc/self/maps", [&](char* line) {
    mapping.start = static_cast<Address>(std::strtoull(line, &line, 16));
    mapping.end = static_cast<Address>(std::strtoull(line + 1, nullptr, 16));
    return mapping.contains(at);
  });
  return is_found ? mapping : Range{};
}

/// A thread's own variables lie around its descriptor, which tops the stack of all but the first.
const char* visit_thread(Address stack_pointer, Address descriptor, roots::Visit visit) {
  const Range stack = mapping_around(stack_pointer);
  if (stack.size() == 0) {
    return "/proc/self/maps cannot be read";
  }
  if (stack.contains(descriptor)) {
    // The kernel may have joined the next mapping to this one.
    constexpr std::size_t descriptor_bytes = 4096;
    visit({stack_pointer, std::min(stack.end, descriptor + descriptor_bytes)});
  } else {
    visit({stack_pointer, stack.end});
    visit(mapping_around(descriptor));
  }
  return nullptr;
}

void nap() {
  const timespec time{0, 100'000};
  nanosleep(&time, nullptr);
}

/// The kernel has saved the thread's registers on its stack, above this frame.
void pause_thread(int /*signal*/) {
  const int saved_errno = errno;
  if (long self = syscall(SYS_gettid); pausing_thread.compare_exchange_strong(self, answered)) {
    paused_descriptor = static_cast<Address>(pthread_self());
    paused_stack_pointer = address_of(__builtin_frame_address(0));
    while (pausing_thread == answered) {
      nap();
    }
  }
  errno = saved_errno;
}

/// A thread that has ended does not.
bool takes_pause_signal(long thread) {
  std::array<char, 64> path{};
  std::snprintf(path.data(), path.size(), "/proc/self/task/%ld/status", thread);
  bool takes = false;
  find_line(path.data(), [&](const char* line) {
    if (std::strncmp(line, "SigBlk:", 7) == 0) {
      takes = (std::strtoull(line + 7, nullptr, 16) >> (pause_signal - 1) & 1) == 0;
    }
    return std::strncmp(line, "State:\tZ", 8) == 0;
  });
  return takes;
}

const char* visit_other_thread(long thread, roots::Visit visit) {
  constexpr int most_naps = 20'000;
  // Otherwise it might pause with the lock held.
  const Locked locked;
  struct sigaction action {};
  struct sigaction previous {};
  action.sa_handler = pause_thread;
  // A thread that is still leaving the handler must not seem to block the signal.
  action.sa_flags = SA_RESTART | SA_NODEFER;
  sigaction(pause_signal, &action, &previous);
  paused_stack_pointer = 0;
  pausing_thread = thread;
  const char* obstacle = nullptr;
  syscall(SYS_tgkill, getpid(), thread, pause_signal);
  for (int naps = 1; paused_stack_pointer == 0; ++naps) {
    nap();
    const bool is_late = naps >= most_naps;
    long asked = thread;
    if ((is_late || (naps % 100 == 0 && !takes_pause_signal(thread))) &&
        pausing_thread.compare_exchange_strong(asked, nobody)) {
      obstacle = is_late ? "a thread did not pause" : nullptr;
      break;
    }
  }
  if (paused_stack_pointer != 0) {
    obstacle = visit_thread(paused_stack_pointer, paused_descriptor, visit);
  }
  pausing_thread = nobody;
  sigaction(pause_signal, &previous, nullptr);
  return obstacle;
}

const char* visit_other_threads(roots::Visit visit) {
  const int folder = open("/proc/self/task", O_RDONLY | O_DIRECTORY | O_CLOEXEC);
  const char* obstacle = folder < 0 ? "/proc/self/task cannot be read" : nullptr;
  alignas(dirent64) std::array<char, 1024> entries{};
  for (long size = 0; (size = syscall(SYS_getdents64, folder, &entries, entries.size())) > 0;) {
    for (long at = 0; at < size && obstacle == nullptr;) {
      const auto* entry = reinterpret_cast<const dirent64*>(entries.data() + at);
      const long thread = std::strtol(entry->d_name, nullptr, 10);
      if (thread > 0 && thread != syscall(SYS_gettid) && takes_pause_signal(thread)) {
        obstacle = visit_other_thread(thread, visit);
      }
      at += entry->d_reclen;
    }
  }
  close(folder);
  return obstacle;
}

int visit_module_data(dl_phdr_info* module, std::size_t /*size*/, void* visit) {
  // Under `heapvet run`, that library's records name every block.
  if (std::strstr(module->dlpi_name, "libheapvet-preload") != nullptr) {
    return 0;
  }
  for (const auto& segment : std::span{module->dlpi_phdr, module->dlpi_phnum}) {
    if (segment.p_type == PT_LOAD && (segment.p_flags & PF_W) != 0) {
      const Address start = module->dlpi_addr + segment.p_vaddr;
      (*static_cast<roots::Visit*>(visit))({start, start + segment.p_memsz});
    }
  }
  return 0;
}

}  // namespace

const char* roots::visit_all(Address stack_pointer, Visit visit) {
  dl_iterate_phdr(visit_module_data, &visit);
  const char* obstacle = visit_thread(stack_pointer, static_cast<Address>(pthread_self()), visit);
  return obstacle != nullptr ? obstacle : visit_other_threads(visit);
}

Range roots::dead_stack_around(Address /*at*/, Address /*stack_pointer*/) {
  return {};
}

}  // namespace heapvet
