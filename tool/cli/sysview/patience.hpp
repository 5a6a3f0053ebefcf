#pragma once

#include <chrono>
#include <csignal>
#include <functional>
#include <vector>

namespace heapvet::cli::sysview {

/// Decides how long sources wait for data. While one exists, Ctrl-C ends the input and not the
/// process, so that the reports are still printed.
class Patience {
 public:
  using Clock = std::chrono::steady_clock;

  /// Where data comes in whether or not it is wanted yet.
  class Inlet {
   public:
    Inlet() = default;
    Inlet(const Inlet&) = delete;
    Inlet& operator=(const Inlet&) = delete;
    Inlet(Inlet&&) = delete;
    Inlet& operator=(Inlet&&) = delete;
    virtual ~Inlet() = default;

    [[nodiscard]] virtual int descriptor() const = 0;
    /// Called when it is readable and another is awaited.
    virtual void set_aside() = 0;
  };

  /// Negative `seconds` are no limit. `before_waiting` is called whenever input has run dry.
  Patience(double seconds, std::function<void()> before_waiting);
  Patience(const Patience&) = delete;
  Patience& operator=(const Patience&) = delete;
  Patience(Patience&&) = delete;
  Patience& operator=(Patience&&) = delete;
  ~Patience();

  [[nodiscard]] static bool is_interrupted();

  void add(Inlet& inlet) { inlets_.push_back(&inlet); }
  void remove(Inlet& inlet) { std::erase(inlets_, &inlet); }

  /// False once every inlet has been silent for too long: a quiet core has not ended while another
  /// is heard. A pipe or socket gives nothing without some waiting, so here 0 seconds are no limit.
  [[nodiscard]] bool wait_until_readable(const Inlet& awaited);

  /// Gives a file that has had nothing new `since` then a moment to grow. False if time is up.
  [[nodiscard]] bool wait_for_growth(Clock::time_point since) const;

 private:
  [[nodiscard]] bool has_run_out(Clock::time_point since) const;

  double seconds_;
  std::function<void()> before_waiting_;
  std::vector<Inlet*> inlets_;
  struct sigaction original_action_ {};
};

}  // namespace heapvet::cli::sysview
