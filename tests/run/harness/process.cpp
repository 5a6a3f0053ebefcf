#include "tests/run/harness/process.hpp"

#include <fcntl.h>
#include <poll.h>
#include <pty.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <csignal>
#include <cstdio>
#include <system_error>
#include <utility>

namespace heapvet::run_test {
namespace {

constexpr int could_not_start_status = 127;

template <class Result>
Result checked(Result result, const char* call) {
  if (result < 0) {
    throw std::system_error{errno, std::generic_category(), call};
  }
  return result;
}

struct Channel {
  int read_end = -1;
  int write_end = -1;
};

Channel open_pipe() {
  std::array<int, 2> ends{};
  checked(pipe(ends.data()), "pipe");
  return {ends[0], ends[1]};
}

Channel open_terminal() {
  Channel channel;
  checked(openpty(&channel.read_end, &channel.write_end, nullptr, nullptr, nullptr), "openpty");
  return channel;
}

int open_file_holding(const std::string& contents) {
  const int file = checked(memfd_create("input", 0), "memfd_create");
  checked(pwrite(file, contents.data(), contents.size(), 0), "pwrite");
  return file;
}

std::vector<char*> null_terminated(std::vector<std::string>& strings) {
  std::vector<char*> pointers;
  pointers.reserve(strings.size() + 1);
  for (std::string& string : strings) {
    pointers.push_back(string.data());
  }
  pointers.push_back(nullptr);
  return pointers;
}

/// A test runner in the background passes on ignored signals, which a user's shell would not.
void reset_signals() {
  for (int number = 1; number < NSIG; ++number) {
    std::signal(number, SIG_DFL);
  }
  sigset_t none;
  sigemptyset(&none);
  sigprocmask(SIG_SETMASK, &none, nullptr);
}

[[noreturn]] void become(Arguments& command, const std::string& directory,
                         const ProcessOptions& options) {
  std::vector<std::string> environment = options.environment;
  environment.insert(environment.end(),
                     {"PATH=/usr/bin:/bin", "LC_ALL=C", "TERM=xterm", "HOME=" + directory});
  std::vector<char*> variables = null_terminated(environment);
  environ = variables.data();

  reset_signals();
  const rlimit no_core_dumps{0, 0};
  setrlimit(RLIMIT_CORE, &no_core_dumps);
  if (options.signal_whole_group) {
    setpgid(0, 0);
  }
  if (chdir(directory.c_str()) == 0) {
    execvp(command.front().c_str(), null_terminated(command).data());
  }
  std::perror(command.front().c_str());
  _exit(could_not_start_status);
}

/// Closes the stream when it ends, which a terminal signals with an error.
void read_if_ready(pollfd& stream, std::string& text) {
  if (stream.revents == 0) {
    return;
  }
  std::array<char, 4096> buffer{};
  const ssize_t count = read(stream.fd, buffer.data(), buffer.size());
  if (count > 0) {
    text.append(buffer.data(), static_cast<std::size_t>(count));
  } else {
    close(std::exchange(stream.fd, -1));
  }
}

int wait_for_status(pid_t child) {
  int status = 0;
  checked(waitpid(child, &status, 0), "waitpid");
  return WIFSIGNALED(status) ? 128 + WTERMSIG(status) : WEXITSTATUS(status);
}

}  // namespace

Outcome run_process(Arguments command, const std::string& directory,
                    const ProcessOptions& options) {
  const int input = open_file_holding(options.input);
  const Channel output = open_pipe();
  const Channel errors = options.errors_to_terminal ? open_terminal() : open_pipe();

  const pid_t child = checked(fork(), "fork");
  if (child == 0) {
    dup2(input, STDIN_FILENO);
    dup2(output.write_end, STDOUT_FILENO);
    dup2(errors.write_end, STDERR_FILENO);
    closefrom(STDERR_FILENO + 1);
    become(command, directory, options);
  }
  close(input);
  close(output.write_end);
  close(errors.write_end);

  Outcome outcome;
  int unsent_signal = options.signal;
  std::array streams{pollfd{output.read_end, POLLIN, 0}, pollfd{errors.read_end, POLLIN, 0}};
  while (streams[0].fd >= 0 || streams[1].fd >= 0) {
    checked(poll(streams.data(), streams.size(), -1), "poll");
    read_if_ready(streams[0], outcome.output);
    read_if_ready(streams[1], outcome.errors);
    if (unsent_signal != 0 && outcome.output.ends_with("ready\n")) {
      const pid_t target = options.signal_whole_group ? -child : child;
      checked(kill(target, std::exchange(unsent_signal, 0)), "kill");
    }
  }
  outcome.status = wait_for_status(child);
  return outcome;
}

}  // namespace heapvet::run_test
