#include "tool/cli/os/standard_streams.hpp"

#include <fcntl.h>
#include <unistd.h>

#include <cerrno>
#include <csignal>
#include <cstdlib>

#include "tool/cli/error.hpp"
#include "tool/cli/os/descriptor.hpp"
#include "tool/render/printable.hpp"

namespace heapvet::cli {

void reserve_standard_descriptors() {
  for (const int descriptor : {STDIN_FILENO, STDOUT_FILENO, STDERR_FILENO}) {
    // Closing standard error is a way to discard the text, but JSON sent to a closed standard
    // output must fail. open() returns the lowest free number, which is this one.
    const int access = descriptor == STDERR_FILENO ? O_WRONLY : O_RDONLY;
    if (fcntl(descriptor, F_GETFD) < 0 && open("/dev/null", access | O_CLOEXEC) < 0) {
      throw Error{"cannot open /dev/null", errno};
    }
  }
}

void survive_file_size_limit() {
  // A handler, unlike SIG_IGN, does not outlive exec.
  if (std::signal(SIGXFSZ, [](int /*signal*/) {}) == SIG_IGN) {
    std::signal(SIGXFSZ, SIG_IGN);
  }
}

bool write_to(Stream stream, std::string_view text) {
  return write_all(static_cast<int>(stream), text);
}

bool write_standard_output(std::string_view text) {
  return write_all(STDOUT_FILENO, text);
}

bool write_standard_error(std::string_view text) {
  return write_all(STDERR_FILENO, text);
}

void tell_user(std::string_view message) {
  write_standard_error("heapvet: " + render::printable(message) + '\n');
}

bool is_terminal(Stream stream) {
  return isatty(static_cast<int>(stream)) != 0;
}

bool takes_colour(Stream stream) {
  const char* no_color = std::getenv("NO_COLOR");
  const char* terminal = std::getenv("TERM");
  return is_terminal(stream) && (no_color == nullptr || *no_color == '\0') &&
         (terminal == nullptr || std::string_view{terminal} != "dumb");
}

}  // namespace heapvet::cli
