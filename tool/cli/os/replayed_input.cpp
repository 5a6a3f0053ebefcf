#include "tool/cli/os/replayed_input.hpp"

#include <poll.h>
#include <sys/mman.h>
#include <unistd.h>

#include <array>
#include <cerrno>

#include "tool/cli/error.hpp"

namespace heapvet::cli {

ReplayedInput::ReplayedInput() : start_(lseek(STDIN_FILENO, 0, SEEK_CUR)) {
  const bool is_typed = isatty(STDIN_FILENO) != 0;
  if (start_ >= 0 && !is_typed) {
    return;
  }
  start_ = 0;
  copy_ = Descriptor{memfd_create("heapvet-input", MFD_CLOEXEC)};
  if (!copy_.is_open()) {
    throw Error{"cannot keep standard input", errno};
  }
  // Many callers leave a pipe open that they never write to.
  constexpr int longest_silence_ms = 2000;
  constexpr std::size_t most_bytes = std::size_t{256} << 20U;
  std::array<char, 65536> buffer{};
  for (std::size_t bytes = 0; !is_typed;) {
    pollfd input{STDIN_FILENO, POLLIN, 0};
    is_whole_ = bytes < most_bytes && poll(&input, 1, longest_silence_ms) > 0;
    const ssize_t count = is_whole_ ? ::read(STDIN_FILENO, buffer.data(), buffer.size()) : 0;
    if (count <= 0) {
      return;
    }
    bytes += static_cast<std::size_t>(count);
    if (!write_all(copy_.number(), {buffer.data(), static_cast<std::size_t>(count)})) {
      throw Error{"cannot keep standard input", errno};
    }
  }
}

int ReplayedInput::rewound() const {
  const int descriptor = copy_.is_open() ? copy_.number() : STDIN_FILENO;
  lseek(descriptor, start_, SEEK_SET);
  return descriptor;
}

}  // namespace heapvet::cli
