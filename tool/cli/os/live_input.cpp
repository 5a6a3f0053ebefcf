#include "tool/cli/os/live_input.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <poll.h>
#include <sys/ioctl.h>
#include <sys/signalfd.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <csignal>
#include <optional>

#include "tool/cli/error.hpp"
#include "tool/cli/os/descriptor.hpp"
#include "tool/cli/os/raw_keyboard.hpp"
#include "tool/cli/os/serial_port.hpp"

namespace heapvet::cli {
namespace {

using Clock = std::chrono::steady_clock;

/// Ctrl-], which ends ESP-IDF's monitor.
constexpr char quit_key = '\x1d';

/// Turns the signals that ask a process to stop into a descriptor that becomes readable.
class StopRequests {
 public:
  StopRequests() {
    sigset_t signals;
    sigemptyset(&signals);
    for (const int number : {SIGINT, SIGTERM, SIGQUIT, SIGPIPE}) {
      sigaddset(&signals, number);
    }
    // Under nohup, the session is meant to outlive its terminal.
    if (struct sigaction action{};
        sigaction(SIGHUP, nullptr, &action) == 0 && action.sa_handler != SIG_IGN) {
      sigaddset(&signals, SIGHUP);
    }
    requests_ = Descriptor{signalfd(-1, &signals, SFD_CLOEXEC | SFD_NONBLOCK)};
    if (!requests_.is_open()) {
      throw Error{"cannot watch for Ctrl-C", errno};
    }
    sigprocmask(SIG_BLOCK, &signals, &original_mask_);
  }
  StopRequests(const StopRequests&) = delete;
  StopRequests& operator=(const StopRequests&) = delete;
  StopRequests(StopRequests&&) = delete;
  StopRequests& operator=(StopRequests&&) = delete;

  /// A request that is still pending has been granted, and must not kill the process now.
  ~StopRequests() {
    signalfd_siginfo request{};
    while (::read(descriptor(), &request, sizeof request) > 0) {
    }
    sigprocmask(SIG_SETMASK, &original_mask_, nullptr);
  }

  [[nodiscard]] int descriptor() const { return requests_.number(); }

 private:
  Descriptor requests_;
  sigset_t original_mask_{};
};

bool is_transient(ssize_t result) {
  return result < 0 && (errno == EAGAIN || errno == EINTR);
}

class PosixLiveInput final : public LiveInput {
 public:
  PosixLiveInput(const std::string& path, std::uint32_t baud) {
    struct stat status {};
    if (path == "-") {
      return;
    }
    if (stat(path.c_str(), &status) == 0 && S_ISFIFO(status.st_mode)) {
      pipe_ = Descriptor{open(path.c_str(), O_RDONLY | O_NONBLOCK | O_CLOEXEC)};
      if (const int error_number = errno; !pipe_.is_open()) {
        throw Error{"cannot open " + path, error_number};
      }
      device_ = pipe_.number();
      return;
    }
    if (S_ISREG(status.st_mode) || S_ISDIR(status.st_mode)) {
      throw Error{fmt::format(
          "{} is not a serial port or a pipe; to read a saved log, use heapvet report", path)};
    }
    device_ = port_.emplace(path, baud).descriptor();
    // What a script pipes in goes to the device too.
    forwards_input_ = keyboard_.emplace().is_active() || isatty(STDIN_FILENO) == 0;
  }

  Arrival wait(std::chrono::milliseconds patience) override {
    const Clock::time_point deadline = Clock::now() + patience;
    while (!owed_bytes_) {
      const auto left = std::chrono::ceil<std::chrono::milliseconds>(deadline - Clock::now());
      // Typing waits while the port is not taking it; the device's output never does.
      std::array<pollfd, 3> watched{
          {{stop_requests_.descriptor(), POLLIN, 0},
           {device_, static_cast<short>(unsent_.empty() ? POLLIN : POLLIN | POLLOUT), 0},
           {forwards_input_ && unsent_.empty() ? STDIN_FILENO : -1, POLLIN, 0}}};
      const auto& [stop, device, input] = watched;
      poll(watched.data(), watched.size(), std::max(static_cast<int>(left.count()), 0));
      if (stop.revents != 0 || (input.revents != 0 && !take_typing())) {
        owed_bytes_ = waiting_bytes();
        break;
      }
      send_typing();
      if ((device.revents & ~POLLOUT) != 0) {
        if (const ssize_t count = ::read(device_, buffer_.data(), buffer_.size());
            !is_transient(count)) {
          return count > 0 ? received(count) : end(Event::closed);
        }
      }
      if (Clock::now() >= deadline) {
        return {Event::quiet};
      }
    }
    const ssize_t count =
        *owed_bytes_ == 0 ? 0
                          : ::read(device_, buffer_.data(), std::min(*owed_bytes_, buffer_.size()));
    if (count <= 0) {
      return end(Event::stopped);
    }
    *owed_bytes_ -= static_cast<std::size_t>(count);
    return received(count);
  }

  [[nodiscard]] bool is_port() const override { return port_.has_value(); }

 private:
  Arrival received(ssize_t count) {
    return {Event::bytes, {buffer_.data(), static_cast<std::size_t>(count)}};
  }

  Arrival end(Event event) {
    keyboard_.reset();
    return {event};
  }

  /// No more than a pipe can hold, since standard input may be a long file.
  [[nodiscard]] std::size_t waiting_bytes() const {
    int count = 0;
    ioctl(device_, FIONREAD, &count);
    return static_cast<std::size_t>(std::clamp(count, 0, 1 << 20));
  }

  /// False if the user asks to quit.
  bool take_typing() {
    const ssize_t count = ::read(STDIN_FILENO, buffer_.data(), buffer_.size());
    if (count <= 0) {
      forwards_input_ = is_transient(count);
      return true;
    }
    unsent_.assign(buffer_.data(), static_cast<std::size_t>(count));
    return !keyboard_->is_active() || unsent_.find(quit_key) == std::string::npos;
  }

  void send_typing() {
    if (!unsent_.empty()) {
      const ssize_t count = write(device_, unsent_.data(), unsent_.size());
      if (!is_transient(count)) {
        unsent_.erase(0, count < 0 ? unsent_.size() : static_cast<std::size_t>(count));
      }
    }
  }

  /// First, so that no signal finds the terminal changed.
  StopRequests stop_requests_;
  std::optional<SerialPort> port_;
  std::optional<RawKeyboard> keyboard_;
  Descriptor pipe_;
  int device_ = STDIN_FILENO;
  bool forwards_input_ = false;
  std::string unsent_;
  /// Set by a request to stop: what had arrived by then still belongs to the session.
  std::optional<std::size_t> owed_bytes_;
  std::array<char, 16 * 1024> buffer_{};
};

}  // namespace

std::unique_ptr<LiveInput> open_live_input(const std::string& path, std::uint32_t baud) {
  return std::make_unique<PosixLiveInput>(path, baud);
}

}  // namespace heapvet::cli
