#include "tool/cli/sysview/patience.hpp"

#include <poll.h>

#include <utility>

namespace heapvet::cli::sysview {
namespace {

/// Bounds how late a timeout, a file's growth or a signal just before a wait is noticed.
constexpr int slice_milliseconds = 50;

volatile std::sig_atomic_t interrupted = 0;

void note_interrupt(int /*signal*/) {
  interrupted = 1;
}

}  // namespace

Patience::Patience(double seconds, std::function<void()> before_waiting)
    : seconds_(seconds), before_waiting_(std::move(before_waiting)) {
  interrupted = 0;
  struct sigaction action {};
  action.sa_handler = note_interrupt;
  // A second Ctrl-C ends the process.
  action.sa_flags = static_cast<int>(SA_RESETHAND);
  sigaction(SIGINT, &action, &original_action_);
}

Patience::~Patience() {
  sigaction(SIGINT, &original_action_, nullptr);
}

bool Patience::is_interrupted() {
  return interrupted != 0;
}

bool Patience::wait_until_readable(const Inlet& awaited) {
  Clock::time_point since = Clock::now();
  for (int wait = 0; !is_interrupted(); wait = slice_milliseconds) {
    std::vector<pollfd> requests{{awaited.descriptor(), POLLIN, 0}};
    std::vector<Inlet*> others;
    for (Inlet* inlet : inlets_) {
      if (inlet != &awaited) {
        others.push_back(inlet);
        requests.push_back({inlet->descriptor(), POLLIN, 0});
      }
    }
    poll(requests.data(), requests.size(), wait);
    if (requests.front().revents != 0) {
      return true;
    }
    for (std::size_t index = 0; index < others.size(); ++index) {
      if (requests[index + 1].revents != 0) {
        others[index]->set_aside();
        since = Clock::now();
      }
    }
    if (seconds_ != 0 && has_run_out(since)) {
      break;
    }
    before_waiting_();
  }
  return false;
}

bool Patience::wait_for_growth(Clock::time_point since) const {
  if (is_interrupted() || has_run_out(since)) {
    return false;
  }
  before_waiting_();
  poll(nullptr, 0, slice_milliseconds);
  return true;
}

bool Patience::has_run_out(Clock::time_point since) const {
  return seconds_ >= 0 && std::chrono::duration<double>{Clock::now() - since}.count() >= seconds_;
}

}  // namespace heapvet::cli::sysview
