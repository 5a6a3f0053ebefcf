#pragma once

#include <chrono>
#include <csignal>
#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "tool/model/recording.hpp"

namespace heapvet::cli {

/// What differs from one run to another.
struct RunConditions {
  /// Kept at the milliseconds since the start.
  std::uint64_t& clock_ms;
  /// Called on SIGUSR1, with the run so far.
  std::function<void(model::Run)> on_snapshot{};
  /// If given, this descriptor is the program's standard input, and its output is thrown away.
  std::optional<int> input{};
  /// After this long, the program and its descendants are killed.
  std::optional<std::chrono::duration<double>> timeout{};
};

/// Runs one program at a time, standing in for it towards whoever started heapvet.
///
/// From its construction to the end of this process, the signals that would end heapvet are held
/// back, so that the report is always written. The program starts as if none of that were so.
class Supervisor {
 public:
  Supervisor();

  /// Returns when the program has ended and either its descendants have too or `wait` has passed.
  /// Throws Error if the program cannot be started.
  [[nodiscard]] model::Run run(const std::string& path, std::vector<std::string> command,
                               std::vector<std::string> environment,
                               std::chrono::duration<double> wait, const RunConditions& conditions);

  /// Kills the descendants that are left, and waits for them.
  void end_descendants();

  /// Whether SIGINT or the like has reached heapvet.
  [[nodiscard]] bool is_asked_to_stop() const;

  /// If SIGINT reached heapvet and ended the program, dies of it too. Only that makes a calling
  /// shell stop its script.
  void pass_on_interrupt() const;

 private:
  void start(const std::string& path, std::vector<std::string>& command,
             std::vector<std::string>& environment, std::optional<int> input);
  /// False if it had to be killed.
  bool wait_for_program(const std::vector<std::string>& command, const RunConditions& conditions);
  [[nodiscard]] std::vector<int> wait_for_descendants(std::chrono::duration<double> wait);
  [[nodiscard]] bool reaches_only_us(const siginfo_t& signal) const;
  void reap_children();

  sigset_t awaited_{};
  sigset_t original_mask_{};
  struct sigaction original_child_action_ {};
  /// Processes that were ours before the program was, such as those of a shell's `>(...)`.
  std::vector<int> inherited_pids_;
  int pid_ = 0;
  std::optional<model::ProcessExit> exit_;
  bool was_interrupted_ = false;
  bool was_asked_to_stop_ = false;
};

}  // namespace heapvet::cli
