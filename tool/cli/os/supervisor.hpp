#pragma once

#include <chrono>
#include <csignal>
#include <optional>
#include <string>
#include <vector>

#include "tool/model/recording.hpp"

namespace heapvet::cli {

/// Runs one program, standing in for it towards whoever started heapvet.
///
/// From its construction to the end of this process, the signals that would end heapvet are held
/// back, so that the report is always written. The program starts as if none of that were so.
class Supervisor {
 public:
  Supervisor();

  /// Returns when the program has ended and either its descendants have too or `wait` has passed.
  /// Kills nothing. Throws Error if the program cannot be started.
  [[nodiscard]] model::Run run(const std::string& path, std::vector<std::string> command,
                               std::vector<std::string> environment,
                               std::chrono::duration<double> wait);

  /// If SIGINT reached heapvet and ended the program, dies of it too. Only that makes a calling
  /// shell stop its script.
  void pass_on_interrupt() const;

 private:
  void start(const std::string& path, std::vector<std::string>& command,
             std::vector<std::string>& environment);
  void wait_for_program();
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
};

}  // namespace heapvet::cli
