#include "tool/cli/os/supervisor.hpp"

#include <fcntl.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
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
                           std::vector<std::string> environment,
                           std::chrono::duration<double> wait) {
  start(path, command, environment);
  wait_for_program();
  std::vector<int> running_pids = wait_for_descendants(wait);
  return {std::move(command), pid_, exit_.value(), std::move(running_pids)};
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
                       std::vector<std::string>& environment) {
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

void Supervisor::wait_for_program() {
  while (!exit_) {
    siginfo_t signal{};
    const int number = sigwaitinfo(&awaited_, &signal);
    was_interrupted_ = was_interrupted_ || number == SIGINT;
    if (number == SIGCHLD) {
      reap_children();
    } else if (number > 0 && reaches_only_us(signal)) {
      kill(pid_, number);
    }
  }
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
    if (pid == pid_) {
      exit_ = WIFSIGNALED(status) ? model::ProcessExit{.signal = WTERMSIG(status)}
                                  : model::ProcessExit{.status = WEXITSTATUS(status)};
    }
  }
}

}  // namespace heapvet::cli
