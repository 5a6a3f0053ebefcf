// Running a command as a user's shell would, and collecting what it did.
#pragma once

#include <string>
#include <vector>

namespace heapvet::run_test {

using Arguments = std::vector<std::string>;

struct ProcessOptions {
  /// NAME=VALUE entries that join a small, fixed environment. Nothing is inherited.
  std::vector<std::string> environment = {};
  std::string input = {};
  /// Sent once the command has printed the line "ready"; 0 for none.
  int signal = 0;
  /// Sends it to the command and its children, as a terminal does, not to the command alone.
  bool signal_whole_group = false;
  bool errors_to_terminal = false;
};

struct Outcome {
  std::string output;
  std::string errors;
  /// As a shell shows it: 128 plus the number of a fatal signal.
  int status = 0;
};

/// Runs `command` in `directory` until it ends and its output is closed. Throws on a system error.
Outcome run_process(Arguments command, const std::string& directory,
                    const ProcessOptions& options = {});

}  // namespace heapvet::run_test
