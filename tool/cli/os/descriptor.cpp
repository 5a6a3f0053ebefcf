#include "tool/cli/os/descriptor.hpp"

#include <poll.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <filesystem>

#include "tool/cli/error.hpp"

namespace heapvet::cli {

std::string Descriptor::shared_path() const {
  // Not getpid(): /proc may number processes as an outer namespace does.
  std::error_code error;
  const std::filesystem::path self = std::filesystem::canonical("/proc/self", error);
  if (error) {
    throw Error{"heapvet run needs /proc", error.value()};
  }
  return self / "fd" / std::to_string(number_);
}

bool Descriptor::close() {
  return !is_open() || ::close(std::exchange(number_, -1)) == 0;
}

bool is_unplugged(int descriptor, int error_number) {
  struct stat status {};
  return error_number == EIO && fstat(descriptor, &status) == 0 && S_ISCHR(status.st_mode);
}

bool write_all(int descriptor, std::string_view bytes) {
  while (!bytes.empty()) {
    const ssize_t written = write(descriptor, bytes.data(), bytes.size());
    if (written >= 0) {
      bytes.remove_prefix(static_cast<std::size_t>(written));
    } else if (errno == EAGAIN) {
      // The program shares our streams, and may have left one non-blocking.
      pollfd request{descriptor, POLLOUT, 0};
      poll(&request, 1, -1);
    } else if (errno != EINTR) {
      return false;
    }
  }
  return true;
}

}  // namespace heapvet::cli
