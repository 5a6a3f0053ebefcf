#include "tool/cli/os/paused_process.hpp"

#include <sys/ptrace.h>
#include <sys/syscall.h>
#include <sys/user.h>
#include <sys/wait.h>

#include <algorithm>
#include <cerrno>
#include <chrono>
#include <csignal>
#include <cstring>
#include <filesystem>
#include <fstream>
#include <optional>
#include <string>
#include <thread>

#include "tool/cli/error.hpp"

namespace heapvet::cli {
namespace {

constexpr int system_call_stop = SIGTRAP | 0x80;
constexpr unsigned long long no_system_call = ~0ULL;

/// Why the thread stopped; nothing if it ended or would not stop. Its exit status is left alone.
std::optional<int> await_stop(int thread) {
  const auto deadline = std::chrono::steady_clock::now() + std::chrono::seconds{30};
  do {
    siginfo_t stop{};
    if (waitid(P_PID, static_cast<id_t>(thread), &stop, WSTOPPED | WNOHANG | __WALL) != 0) {
      break;
    }
    if (stop.si_pid != 0) {
      return stop.si_status;
    }
    std::this_thread::sleep_for(std::chrono::microseconds{50});
  } while (std::chrono::steady_clock::now() < deadline);
  return std::nullopt;
}

bool is_event_stop(int stop) {
  return stop >> 8 == PTRACE_EVENT_STOP;
}

bool has_ended(const std::filesystem::path& task) {
  std::string line;
  std::getline(std::ifstream{task / "stat"}, line, '\0');
  const std::size_t state = line.rfind(") ");
  return state == std::string::npos || line[state + 2] == 'Z' || line[state + 2] == 'X';
}

user_regs_struct general_registers(int thread) {
  user_regs_struct registers{};
  ptrace(PTRACE_GETREGS, thread, nullptr, &registers);
  return registers;
}

/// The kernel resumes most calls after a stop. A few, such as epoll_wait, must be told to.
void restart_interrupted_call(int thread) {
  constexpr long long restart_unless_handled = -514;
  user_regs_struct registers = general_registers(thread);
  if (registers.orig_rax != no_system_call && registers.orig_rax != SYS_close &&
      static_cast<long long>(registers.rax) == -EINTR) {
    registers.rax = static_cast<unsigned long long>(restart_unless_handled);
    ptrace(PTRACE_SETREGS, thread, nullptr, &registers);
  }
}

/// Leaves the thread in the kind of stop from which a system call is resumed.
std::int64_t run_entry(int thread) {
  for (;;) {
    ptrace(PTRACE_SYSCALL, thread, nullptr, nullptr);
    const std::optional<int> stop = await_stop(thread);
    if (!stop || (*stop != system_call_stop && !is_event_stop(*stop))) {
      return snapshot::cannot_copy;
    }
    if (const user_regs_struct now = general_registers(thread); now.orig_rax == SYS_sched_yield) {
      ptrace(PTRACE_INTERRUPT, thread, nullptr, nullptr);
      ptrace(PTRACE_CONT, thread, nullptr, nullptr);
      return await_stop(thread) ? static_cast<std::int64_t>(now.rbx) : snapshot::cannot_copy;
    }
  }
}

}  // namespace

PausedProcess::PausedProcess(int pid) : pid_(pid) {
  try {
    // Threads can be born until the last one has stopped.
    while (hold_new_threads()) {
    }
  } catch (const Error&) {
    resume();
    throw;
  }
}

bool PausedProcess::hold_new_threads() {
  namespace fs = std::filesystem;
  bool has_met_any = false;
  std::error_code error;
  for (fs::directory_iterator task{"/proc/" + std::to_string(pid_) + "/task", error};
       task != end(task); task.increment(error)) {
    const int id = std::stoi(task->path().filename());
    if (std::ranges::count(held_, id, &Held::id) != 0 || has_ended(task->path())) {
      continue;
    }
    has_met_any = true;
    const bool is_seized = ptrace(PTRACE_SEIZE, id, nullptr, long{PTRACE_O_TRACESYSGOOD}) == 0 &&
                           ptrace(PTRACE_INTERRUPT, id, nullptr, nullptr) == 0;
    const int error_number = is_seized ? ETIMEDOUT : errno;
    if (const std::optional<int> stop = is_seized ? await_stop(id) : std::nullopt) {
      held_.push_back({id, is_event_stop(*stop) ? 0 : *stop});
    } else if (!has_ended(task->path())) {
      throw Error{"cannot pause it with ptrace", error_number};
    }
  }
  return has_met_any;
}

void PausedProcess::resume() {
  for (const auto& [id, signal] : held_) {
    restart_interrupted_call(id);
    ptrace(PTRACE_DETACH, id, nullptr, long{signal});
  }
}

std::int64_t PausedProcess::fork_copy(std::uint64_t entry) {
  if (held_.empty()) {
    return snapshot::cannot_copy;
  }
  const auto [thread, signal] = held_.front();
  if (signal != 0) {
    return snapshot::heap_is_busy;
  }
  const user_regs_struct saved = general_registers(thread);
  user_fpregs_struct saved_vectors{};
  std::uint64_t saved_mask = 0;
  if (ptrace(PTRACE_PEEKTEXT, thread, entry - sizeof entry, nullptr) !=
          static_cast<long>(snapshot::entry_mark) ||
      ptrace(PTRACE_GETFPREGS, thread, nullptr, &saved_vectors) != 0 ||
      ptrace(PTRACE_GETSIGMASK, thread, sizeof saved_mask, &saved_mask) != 0) {
    return snapshot::cannot_copy;
  }
  user_regs_struct call = saved;
  call.rip = entry;
  call.orig_rax = no_system_call;
  const std::uint64_t every_signal = ~std::uint64_t{0};
  ptrace(PTRACE_SETSIGMASK, thread, sizeof every_signal, &every_signal);
  ptrace(PTRACE_SETREGS, thread, nullptr, &call);
  const std::int64_t answer = run_entry(thread);
  ptrace(PTRACE_SETREGS, thread, nullptr, &saved);
  ptrace(PTRACE_SETFPREGS, thread, nullptr, &saved_vectors);
  ptrace(PTRACE_SETSIGMASK, thread, sizeof saved_mask, &saved_mask);
  return answer;
}

std::vector<snapshot::Thread> PausedProcess::threads() const {
  std::vector<snapshot::Thread> threads;
  for (const Held& held : held_) {
    const user_regs_struct r = general_registers(held.id);
    snapshot::Thread thread{pid_,
                            {r.rax, r.rcx, r.rdx, r.rbx, r.rsp, r.rbp, r.rsi, r.rdi, r.r8, r.r9,
                             r.r10, r.r11, r.r12, r.r13, r.r14, r.r15},
                            {},
                            r.fs_base};
    user_fpregs_struct vectors{};
    ptrace(PTRACE_GETFPREGS, held.id, nullptr, &vectors);
    std::memcpy(thread.vector_registers.data(), &vectors.xmm_space, sizeof thread.vector_registers);
    threads.push_back(thread);
  }
  return threads;
}

}  // namespace heapvet::cli
