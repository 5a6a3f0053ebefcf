#pragma once

#include <cstdint>
#include <vector>

#include "protocol/snapshot.hpp"

namespace heapvet::cli {

/// Holds every thread of a descendant still, as a debugger does. Unlike a signal, that cuts no
/// sleep or other system call short.
class PausedProcess {
 public:
  /// Throws Error if the process cannot be traced.
  explicit PausedProcess(int pid);
  PausedProcess(const PausedProcess&) = delete;
  PausedProcess& operator=(const PausedProcess&) = delete;
  PausedProcess(PausedProcess&&) = delete;
  PausedProcess& operator=(PausedProcess&&) = delete;
  ~PausedProcess() { resume(); }

  /// Has the first thread run the entry of protocol/snapshot.hpp, and returns its answer.
  [[nodiscard]] std::int64_t fork_copy(std::uint64_t entry);

  [[nodiscard]] std::vector<snapshot::Thread> threads() const;

 private:
  struct Held {
    int id = 0;
    /// It was about to take this signal, and still must.
    int signal = 0;
  };

  bool hold_new_threads();
  void resume();

  int pid_;
  std::vector<Held> held_;
};

}  // namespace heapvet::cli
