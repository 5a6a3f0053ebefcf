#include "tool/cli/os/input_file.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <poll.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <utility>

#include "tool/cli/error.hpp"

namespace heapvet::cli {
namespace {

Descriptor open_input(const std::string& path) {
  if (path == "-") {
    return Descriptor{fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, 0)};
  }
  // Merely opening a serial port can reset the board, and reading one would never end.
  struct stat status {};
  if (stat(path.c_str(), &status) == 0 && S_ISCHR(status.st_mode) && path != "/dev/null" &&
      path != "/dev/stdin") {
    throw Error{fmt::format(
        "{0} is a device, not a file; to watch a serial port: heapvet monitor {0}", path)};
  }
  Descriptor file{open(path.c_str(), O_RDONLY | O_CLOEXEC | O_NOCTTY)};
  if (!file.is_open()) {
    throw Error{fmt::format("cannot open {}: {}; check the path and its permissions", path,
                            std::generic_category().message(errno))};
  }
  return file;
}

}  // namespace

InputFile::InputFile(const std::string& path, Meter meter)
    : InputFile(open_input(path), path == "-" ? "standard input" : path, std::move(meter)) {}

InputFile::InputFile(Descriptor file, std::string name, Meter meter)
    : file_(std::move(file)), name_(std::move(name)), meter_(std::move(meter)) {
  struct stat status {};
  if (fstat(file_.number(), &status) != 0) {
    const int error_number = errno;
    throw Error{"cannot read " + name_, error_number};
  }
  if (S_ISDIR(status.st_mode)) {
    throw Error{name_ +
                " is a directory; name the files in it, or give it alone to heapvet report"};
  }
  if (S_ISREG(status.st_mode)) {
    const off_t start = std::clamp<off_t>(lseek(file_.number(), 0, SEEK_CUR), 0, status.st_size);
    start_ = position_ = static_cast<std::uint64_t>(start);
    size_bytes_ = static_cast<std::uint64_t>(status.st_size - start);
  }
}

std::string_view InputFile::peek(std::size_t count) {
  while (peeked_.size() < count && !has_ended_) {
    const std::size_t known = peeked_.size();
    peeked_.resize(count);
    peeked_.resize(known + read_from_system(std::span{peeked_}.subspan(known)));
  }
  return std::string_view{peeked_}.substr(0, count);
}

std::size_t InputFile::read(std::span<char> buffer) {
  std::size_t count = peeked_.copy(buffer.data(), buffer.size());
  peeked_.erase(0, count);
  if (count == 0) {
    count = read_from_system(buffer);
  }
  if (meter_) {
    meter_(count);
  }
  return count;
}

std::unique_ptr<read::ByteSource> InputFile::reopen_at(std::uint64_t offset) {
  if (!size_bytes_) {
    return nullptr;
  }
  auto second = std::make_unique<InputFile>(Descriptor{fcntl(file_.number(), F_DUPFD_CLOEXEC, 0)},
                                            name_, meter_);
  second->position_ = start_ + offset;
  return second;
}

std::size_t InputFile::read_from_system(std::span<char> buffer) {
  while (!has_ended_ && !buffer.empty()) {
    const ssize_t count = size_bytes_ ? pread(file_.number(), buffer.data(), buffer.size(),
                                              static_cast<off_t>(position_))
                                      : ::read(file_.number(), buffer.data(), buffer.size());
    const int error_number = errno;
    if (count >= 0) {
      position_ += static_cast<std::uint64_t>(count);
      has_ended_ = count == 0;
      return static_cast<std::size_t>(count);
    }
    if (error_number == EAGAIN) {
      pollfd request{file_.number(), POLLIN, 0};
      poll(&request, 1, -1);
    } else if (is_unplugged(file_.number(), error_number)) {
      has_ended_ = true;
    } else if (error_number != EINTR) {
      throw Error{"cannot read " + name_, error_number};
    }
  }
  return 0;
}

}  // namespace heapvet::cli
