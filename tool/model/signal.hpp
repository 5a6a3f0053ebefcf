// How a Linux process ends. Signals are numbered as on the watched system, whatever the host.
#pragma once

#include <string>

namespace heapvet::model {

struct ProcessExit {
  /// Meaningful when `signal` is 0.
  int status = 0;
  int signal = 0;
};

/// "SIGSEGV", or "signal 40" for one with no name.
[[nodiscard]] std::string signal_name(int number);

/// Whether the signal tells of a bug in the process, as opposed to a request that it stop.
[[nodiscard]] bool is_crash_signal(int number);

}  // namespace heapvet::model
