#include "ports/posix/preload/system/tasks.hpp"

#include <pthread.h>

#include <algorithm>
#include <array>
#include <csignal>
#include <optional>

#include "ports/posix/preload/system/kernel.hpp"
#include "ports/posix/preload/system/text.hpp"
#include "ports/posix/preload/system/thread.hpp"

namespace heapvet::preload::tasks {
namespace {

constexpr std::size_t signal_stack_bytes = std::size_t{128} << 10;

using ThreadName = std::array<char, 16>;

struct Task {
  /// 0 once the thread has ended.
  int thread = 0;
  bool is_main = false;
  /// Empty unless the program has named the thread.
  ThreadName name{};
};

constinit std::array<Task, std::size_t{1} << id_bits> table{};
constinit std::size_t last_id = 0;
constinit std::optional<pthread_key_t> ending_key;

Task& task_of(TaskId id) {
  return table[static_cast<std::size_t>(id)];
}

void refresh_name(Task& task) {
  ThreadName own{};
  ThreadName inherited{};
  std::string_view name = read_thread_file(task.thread, "comm", own);
  if (!name.empty() && name != read_thread_file(process_id(), "comm", inherited)) {
    name = take_until(name, '\n');
    task.name = {};
    std::copy_n(name.data(), std::min(name.size(), task.name.size() - 1), task.name.data());
  }
}

void install_signal_stack() {
  stack_t current{};
  if (kernel(SYS_sigaltstack, nullptr, &current) != 0 || (current.ss_flags & SS_DISABLE) == 0) {
    return;
  }
  const Address start = map_anonymous(0, signal_stack_bytes, PROT_READ | PROT_WRITE, MAP_NORESERVE);
  if (start != 0) {
    const stack_t stack{pointer_to(start), 0, signal_stack_bytes};
    kernel(SYS_sigaltstack, &stack, nullptr);
    this_thread.signal_stack = {start, start + signal_stack_bytes};
  }
}

void remove_signal_stack() {
  stack_t current{};
  kernel(SYS_sigaltstack, nullptr, &current);
  const stack_t none{nullptr, SS_DISABLE, 0};
  const bool is_installed = address_of(current.ss_sp) == this_thread.signal_stack.start;
  if (!is_installed || kernel(SYS_sigaltstack, &none, nullptr) == 0) {
    unmap(this_thread.signal_stack);
    this_thread.signal_stack = {};
  }
}

void on_thread_end(void* /*value*/) {
  const Busy busy;
  remove_signal_stack();
  Task ended = task_of(this_thread.task);
  if (ended.thread != 0) {
    refresh_name(ended);
    ended.thread = 0;
    const Locked locked;
    task_of(this_thread.task) = ended;
  }
}

}  // namespace

void register_this_thread() {
  this_thread.is_registered = true;
  {
    const Locked locked;
    if (last_id + 1 != table.size()) {
      this_thread.task = static_cast<TaskId>(++last_id);
      task_of(this_thread.task) = {thread_id(), last_id == 1, {}};
    }
    pthread_key_t key = 0;
    if (!ending_key && pthread_key_create(&key, on_thread_end) == 0) {
      ending_key = key;
    }
  }
  if (ending_key && pthread_setspecific(*ending_key, &table) == 0) {
    install_signal_stack();
  }
}

void adopt_forking_thread() {
  if (this_thread.task != TaskId::unknown) {
    task_of(this_thread.task).thread = thread_id();
  }
}

std::size_t count() {
  return last_id + 1;
}

bool has_ended(TaskId task) {
  return task != TaskId::unknown && task_of(task).thread == 0;
}

journal::TaskName name_of(TaskId task) {
  Text<sizeof(journal::TaskName)> text;
  Task& known = task_of(task);
  if (known.is_main) {
    text << "main";
  } else if (task != TaskId::unknown) {
    if (known.thread != 0) {
      refresh_name(known);
    }
    if (known.name[0] != '\0') {
      text << known.name.data();
    } else {
      text << "thread " << static_cast<std::size_t>(task);
    }
  }
  journal::TaskName name{};
  std::copy(text.view().begin(), text.view().end(), name.begin());
  return name;
}

std::string_view read_thread_file(int thread, std::string_view name, std::span<char> buffer) {
  Text<64> path;
  path << "/proc/self/task/" << static_cast<std::size_t>(thread) << "/" << name;
  return File(path.c_str()).read(buffer);
}

}  // namespace heapvet::preload::tasks
