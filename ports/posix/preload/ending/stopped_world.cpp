#include "ports/posix/preload/ending/stopped_world.hpp"

#include <dirent.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <charconv>
#include <climits>
#include <csignal>
#include <string_view>

#include "ports/posix/preload/system/kernel.hpp"
#include "ports/posix/preload/system/tasks.hpp"
#include "ports/posix/preload/system/zone.hpp"

// Debuggers and unwinders know a signal frame by exactly these instructions.
asm(R"(
  .text
  nop
heapvet_return_from_signal:
  mov $15, %rax
  syscall
)");
extern "C" [[gnu::visibility("hidden")]] void heapvet_return_from_signal();

namespace heapvet::preload {
namespace {

/// glibc keeps this signal for setuid and does not let programs block it, so it reaches threads
/// that block every other.
constexpr int stop_signal = 33;

constexpr timespec pause_between_rounds{0, 1'000'000};
constexpr int most_rounds = 10'000;
constexpr timespec release_delay{1, 0};

struct Thread {
  int id = 0;
  /// Accessed atomically.
  bool has_stopped = false;
};

constinit List<Thread> threads;
constinit std::span<ThreadContext> contexts;
constinit std::atomic<std::size_t> context_count = 0;
constinit std::atomic<int> is_released = 0;
constinit std::array<char, page_bytes> directory_buffer{};

Thread* find_thread(int id) {
  Thread* found = std::find_if(threads.begin(), threads.end(),
                               [&](const Thread& thread) { return thread.id == id; });
  return found != threads.end() ? found : nullptr;
}

void on_stop_signal(int /*signal*/, siginfo_t* /*info*/, void* context) {
  Thread* self = find_thread(thread_id());
  if (self == nullptr || self->has_stopped) {
    return;
  }
  contexts[context_count++] = interrupted_context(*static_cast<ucontext_t*>(context));
  std::atomic_ref{self->has_stopped}.store(true);
  while (is_released.load() == 0) {
    futex_wait(is_released, 0);
  }
  kernel(SYS_nanosleep, &release_delay, nullptr);
}

/// libc's sigaction refuses this signal.
void install_stop_handler() {
  constexpr unsigned long has_restorer = 0x04000000;
  const struct {
    void (*handler)(int, siginfo_t*, void*);
    unsigned long flags;
    void (*restorer)();
    SignalBits mask;
  } action{on_stop_signal, SA_SIGINFO | SA_RESTART | SA_ONSTACK | has_restorer,
           heapvet_return_from_signal, ~SignalBits{0}};
  kernel(SYS_rt_sigaction, stop_signal, &action, nullptr, sizeof(SignalBits));
}

/// Returns false if the list cannot be read.
template <class Visit>
bool for_each_other_thread(Visit&& visit) {
  const File directory("/proc/self/task", O_RDONLY | O_DIRECTORY);
  const int self = thread_id();
  for (;;) {
    const long bytes = kernel(SYS_getdents64, directory.descriptor(), directory_buffer.data(),
                              directory_buffer.size());
    if (bytes <= 0) {
      return bytes == 0;
    }
    for (long at = 0; at < bytes;) {
      const auto* entry = reinterpret_cast<const dirent64*>(directory_buffer.data() + at);
      const std::string_view name{entry->d_name};
      int id = 0;
      std::from_chars(name.begin(), name.end(), id);
      if (id != 0 && id != self) {
        visit(id);
      }
      at += entry->d_reclen;
    }
  }
}

/// A thread that has ended, or one of the kernel's io_uring workers, never runs a handler.
bool runs_user_code(int id) {
  std::array<char, 64> buffer{};
  const std::string_view status = tasks::read_thread_file(id, "stat", buffer);
  return !status.empty() && status.find(") Z ") == std::string_view::npos &&
         status.find(" (iou-") == std::string_view::npos;
}

}  // namespace

StoppedWorld stop_other_threads() {
  std::size_t count = 0;
  if (!for_each_other_thread([&](int /*id*/) { ++count; })) {
    return {{}, journal::ProblemKind::roots_unreadable};
  }
  if (count == 0) {
    return {};
  }
  // Threads can be born until the last one has stopped.
  const std::size_t capacity = 2 * count + 1024;
  contexts = make_table<ThreadContext>(capacity + 1);
  if (contexts.empty() || !threads.reserve(capacity)) {
    return {{}, journal::ProblemKind::scan_out_of_memory};
  }
  install_stop_handler();
  for (int round = 0; round != most_rounds; ++round) {
    // One that stops during the listing may have started another first.
    const std::size_t stopped_before = context_count.load();
    bool have_all_stopped = true;
    const bool is_listed = for_each_other_thread([&](int id) {
      Thread* thread = find_thread(id);
      if (thread == nullptr && threads.push({id, false})) {
        kernel(SYS_tgkill, process_id(), id, stop_signal);
      }
      if ((thread == nullptr || !std::atomic_ref{thread->has_stopped}.load()) &&
          runs_user_code(id)) {
        have_all_stopped = false;
      }
    });
    if (is_listed && have_all_stopped && context_count.load() == stopped_before) {
      return {contexts.first(stopped_before), std::nullopt};
    }
    kernel(SYS_nanosleep, &pause_between_rounds, nullptr);
  }
  return {{}, journal::ProblemKind::thread_not_stopped};
}

void release_other_threads_later() {
  is_released.store(1);
  futex_wake(is_released, INT_MAX);
}

}  // namespace heapvet::preload
