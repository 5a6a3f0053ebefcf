#include "tool/cli/os/supervisor.hpp"

#include <fcntl.h>
#include <sys/prctl.h>
#include <sys/ptrace.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <cerrno>
#include <thread>
#include <utility>

#include "tool/cli/error.hpp"
#include "tool/cli/exit_status.hpp"
#include "tool/cli/os/descriptor.hpp"
#include "tool/cli/os/process_tree.hpp"

namespace heapvet::cli {
namespace {

using Clock = std::chrono::steady_clock;

constexpr std::array stop_requests{SIGINT, SIGTERM, SIGHUP, SIGQUIT};

std::vector<char*> null_terminated(std::vector<std::string>& strings) {
  std::vector<char*> pointers(strings.size() + 1);
  std::ranges::transform(strings, pointers.begin(), [](std::string& text) { return text.data(); });
  return pointers;
}

timespec to_timespec(std::chrono::nanoseconds duration) {
  const auto seconds = std::chrono::floor<std::chrono::seconds>(duration);
  return {seconds.count(), (duration - seconds).count()};
}

}  // namespace

Supervisor::Supervisor() : inherited_pids_(descendant_pids()) {
  sigemptyset(&awaited_);
  for (const int signal : stop_requests) {
    sigaddset(&awaited_, signal);
  }
  for (const int signal : {SIGUSR1, SIGUSR2, SIGALRM, SIGCHLD}) {
    sigaddset(&awaited_, signal);
  }
  // With these two blocked, a failed write is an error that can be reported.
  sigset_t blocked = awaited_;
  sigaddset(&blocked, SIGPIPE);
  sigaddset(&blocked, SIGXFSZ);
  sigprocmask(SIG_BLOCK, &blocked, &original_mask_);

  // If SIGCHLD were ignored, the program's exit status would be thrown away.
  struct sigaction default_action {};
  default_action.sa_handler = SIG_DFL;
  sigaction(SIGCHLD, &default_action, &original_child_action_);

  // Orphans become our children, so that we can tell when the last one ends.
  prctl(PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0);
}

model::Run Supervisor::run(const std::string& path, std::vector<std::string> command,
                           std::vector<std::string> environment, std::chrono::duration<double> wait,
                           const RunConditions& conditions) {
  exit_.reset();
  start(path, command, environment, conditions.input);
  const bool has_timed_out = !wait_for_program(command, conditions);
  std::vector<int> running_pids = wait_for_descendants(wait);
  return {.command = std::move(command),
          .pid = pid_,
          .exit = exit_.value(),
          .running_pids = std::move(running_pids),
          .has_timed_out = has_timed_out};
}

void Supervisor::end_descendants() {
  // One that runs as another user cannot be killed.
  constexpr int most_rounds = 1000;
  for (int round = 0; round != most_rounds; ++round) {
    const std::vector<int> running = descendant_pids(inherited_pids_);
    if (running.empty()) {
      return;
    }
    for (const int pid : running) {
      kill(pid, SIGKILL);
    }
    std::this_thread::sleep_for(std::chrono::milliseconds{1});
    reap_children();
  }
}

bool Supervisor::is_asked_to_stop() const {
  sigset_t pending;
  sigpending(&pending);
  return was_asked_to_stop_ || std::ranges::any_of(stop_requests, [&](int signal) {
           return sigismember(&pending, signal) == 1;
         });
}

void Supervisor::pass_on_interrupt() const {
  if (!was_interrupted_ || !exit_ || exit_->signal != SIGINT) {
    return;
  }
  sigset_t interrupt;
  sigemptyset(&interrupt);
  sigaddset(&interrupt, SIGINT);
  std::signal(SIGINT, SIG_DFL);
  std::raise(SIGINT);
  sigprocmask(SIG_UNBLOCK, &interrupt, nullptr);
}

void Supervisor::start(const std::string& path, std::vector<std::string>& command,
                       std::vector<std::string>& environment, std::optional<int> input) {
  const std::vector<char*> arguments = null_terminated(command);
  const std::vector<char*> variables = null_terminated(environment);

  // A successful exec closes the pipe; a failed one sends its errno.
  std::array<int, 2> ends{};
  if (pipe2(ends.data(), O_CLOEXEC) != 0) {
    throw Error{"cannot create a pipe", errno};
  }
  const Descriptor reader{ends[0]};
  Descriptor writer{ends[1]};

  // Not posix_spawn(): it cannot make the child ignore a signal that we do not.
  pid_ = fork();
  if (pid_ < 0) {
    throw Error{"cannot start a process", errno};
  }
  if (pid_ == 0) {
    sigaction(SIGCHLD, &original_child_action_, nullptr);
    sigprocmask(SIG_SETMASK, &original_mask_, nullptr);
    if (input) {
      const int nowhere = open("/dev/null", O_WRONLY | O_CLOEXEC);
      dup2(*input, STDIN_FILENO);
      dup2(nowhere, STDOUT_FILENO);
      dup2(nowhere, STDERR_FILENO);
    }
    execve(path.c_str(), arguments.data(), variables.data());
    const int error_number = errno;
    [[maybe_unused]] const auto written =
        write(writer.number(), &error_number, sizeof error_number);
    _exit(status_failed);
  }
  writer.close();
  if (int error_number = 0; ::read(reader.number(), &error_number, sizeof error_number) > 0) {
    waitpid(pid_, nullptr, 0);
    throw Error{"cannot run '" + path + "'", error_number};
  }
}

bool Supervisor::wait_for_program(const std::vector<std::string>& command,
                                  const RunConditions& conditions) {
  using std::chrono::milliseconds;
  const auto started = Clock::now();
  bool is_in_time = true;
  for (Clock::duration elapsed{}; !exit_;) {
    // The longer the run, the further apart its samples, and the less the clock need tick.
    const timespec tick =
        to_timespec(std::clamp<Clock::duration>(elapsed / 256, milliseconds{5}, milliseconds{250}));
    siginfo_t signal{};
    const int number = sigtimedwait(&awaited_, &signal, &tick);
    elapsed = Clock::now() - started;
    std::atomic_ref{conditions.clock_ms}.store(
        static_cast<std::uint64_t>(elapsed / milliseconds{1}));
    was_interrupted_ = was_interrupted_ || number == SIGINT;
    was_asked_to_stop_ = was_asked_to_stop_ || std::ranges::count(stop_requests, number) != 0;
    if (number == SIGCHLD) {
      reap_children();
    } else if (number == SIGUSR1) {
      // A program may signal its group or its parent for reasons of its own.
      if (conditions.on_snapshot && signal.si_pid != pid_) {
        conditions.on_snapshot({.command = command,
                                .pid = pid_,
                                .running_pids = descendant_pids(inherited_pids_),
                                .is_snapshot = true});
      }
    } else if (conditions.input && was_asked_to_stop_) {
      end_descendants();
    } else if (number > 0 && reaches_only_us(signal)) {
      kill(pid_, number);
    } else if (conditions.timeout && elapsed > *conditions.timeout) {
      is_in_time = false;
      end_descendants();
    }
  }
  return is_in_time;
}

std::vector<int> Supervisor::wait_for_descendants(std::chrono::duration<double> wait) {
  auto deadline = Clock::now() + std::chrono::duration_cast<Clock::duration>(wait);
  while (true) {
    reap_children();
    std::vector<int> running = descendant_pids(inherited_pids_);
    const auto remaining = deadline - Clock::now();
    if (running.empty() || remaining <= Clock::duration::zero()) {
      return running;
    }
    // The last descendant to end is by then our own child, so its SIGCHLD wakes us.
    const timespec timeout = to_timespec(remaining);
    const int number = sigtimedwait(&awaited_, nullptr, &timeout);
    if (std::ranges::count(stop_requests, number) != 0) {
      deadline = Clock::now();
      was_asked_to_stop_ = true;
    }
  }
}

bool Supervisor::reaches_only_us(const siginfo_t& signal) const {
  if (signal.si_code != SI_KERNEL) {
    // What the program sends to its group or its parent must not come back to it.
    return signal.si_pid != pid_;
  }
  // A terminal signals the whole foreground group, but tells only the session's leader of a
  // hang-up. An alarm was set before heapvet was executed, and was meant for the program.
  return getpgid(pid_) != getpgrp() || signal.si_signo == SIGALRM ||
         (signal.si_signo == SIGHUP && getsid(0) == getpid());
}

void Supervisor::reap_children() {
  int status = 0;
  for (int pid = 0; (pid = waitpid(-1, &status, WNOHANG)) > 0;) {
    if (WIFSTOPPED(status)) {
      // A thread that was too slow to pause for a snapshot.
      ptrace(PTRACE_DETACH, pid, nullptr, long{status >> 16 == 0 ? WSTOPSIG(status) : 0});
    } else if (pid == pid_) {
      exit_ = WIFSIGNALED(status) ? model::ProcessExit{.signal = WTERMSIG(status)}
                                  : model::ProcessExit{.status = WEXITSTATUS(status)};
    }
  }
}

}  // namespace heapvet::cli
