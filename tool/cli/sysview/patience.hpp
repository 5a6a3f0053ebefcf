#pragma once

#include <chrono>
#include <csignal>
#include <functional>

namespace heapvet::cli::sysview {

/// Decides how long sources wait for data. While one exists, Ctrl-C ends the input and not the
/// process, so that the reports are still printed.
class Patience {
 public:
  using Clock = std::chrono::steady_clock;

  /// Negative `seconds` are no limit. `before_waiting` is called whenever input has run dry.
  Patience(double seconds, std::function<void()> before_waiting);
  Patience(const Patience&) = delete;
  Patience& operator=(const Patience&) = delete;
  Patience(Patience&&) = delete;
  Patience& operator=(Patience&&) = delete;
  ~Patience();

  [[nodiscard]] static bool is_interrupted();

  /// False if nothing came in time. A pipe or socket has nothing to give without some waiting, so
  /// here 0 seconds are no limit.
  [[nodiscard]] bool wait_until_readable(int descriptor) const;

  /// Gives a file that has had nothing new `since` then a moment to grow. False if time is up.
  [[nodiscard]] bool wait_for_growth(Clock::time_point since) const;

 private:
  [[nodiscard]] bool has_run_out(Clock::time_point since) const;

  double seconds_;
  std::function<void()> before_waiting_;
  struct sigaction original_action_ {};
};

}  // namespace heapvet::cli::sysview
