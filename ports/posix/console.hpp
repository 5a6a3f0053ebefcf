// The console of every port that runs as a POSIX process.
#pragma once

#include <unistd.h>

#include <cerrno>
#include <string_view>

#include "runtime/api/platform_defaults.hpp"

namespace heapvet::posix {

/// Goes around stdio, which might allocate, and whose lock a task that was switched out may hold.
inline void write_to_console(Channel channel, std::string_view text) {
  const int descriptor = channel == Channel::error ? STDERR_FILENO : STDOUT_FILENO;
  while (!text.empty()) {
    const ssize_t written = ::write(descriptor, text.data(), text.size());
    if (written < 0 && errno != EINTR) {
      return;
    }
    text.remove_prefix(written < 0 ? 0 : static_cast<std::size_t>(written));
  }
}

}  // namespace heapvet::posix
