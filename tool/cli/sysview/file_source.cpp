#include "tool/cli/sysview/file_source.hpp"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <array>
#include <cerrno>

#include "tool/cli/error.hpp"
#include "tool/cli/os/descriptor.hpp"
#include "tool/cli/sysview/patience.hpp"

namespace heapvet::cli::sysview {
namespace {

class FileSource final : public read::ByteSource {
 public:
  FileSource(Descriptor file, std::string name, const Patience& patience)
      : file_(std::move(file)), name_(std::move(name)), patience_(patience) {
    struct stat status {};
    if (!file_.is_open() || fstat(file_.number(), &status) != 0) {
      const int error_number = errno;
      throw Error{"cannot open " + name_, error_number};
    }
    is_regular_ = S_ISREG(status.st_mode);
    start_ = position_ = is_regular_ ? lseek(file_.number(), 0, SEEK_CUR) : 0;
  }

  std::size_t read(std::span<char> buffer) override {
    const auto since = Patience::Clock::now();
    while (patience_.wait_until_readable(file_.number())) {
      const ssize_t count = is_regular_
                                ? pread(file_.number(), buffer.data(), buffer.size(), position_)
                                : ::read(file_.number(), buffer.data(), buffer.size());
      if (count > 0) {
        position_ += count;
        return static_cast<std::size_t>(count);
      }
      if (const int error_number = errno; count < 0 && errno != EINTR && errno != EAGAIN) {
        throw Error{"cannot read " + name_, error_number};
      }
      if (count == 0 && !(is_regular_ && patience_.wait_for_growth(since))) {
        break;
      }
    }
    return 0;
  }

  std::unique_ptr<ByteSource> reopen_at(std::uint64_t offset) override {
    if (!is_regular_) {
      return nullptr;
    }
    auto second = std::make_unique<FileSource>(
        Descriptor{fcntl(file_.number(), F_DUPFD_CLOEXEC, 0)}, name_, patience_);
    second->position_ = start_ + static_cast<off_t>(offset);
    return second;
  }

  [[nodiscard]] std::string name() const override { return name_; }

 private:
  Descriptor file_;
  std::string name_;
  const Patience& patience_;
  bool is_regular_ = false;
  off_t start_ = 0;
  /// Kept here, since duplicated descriptors share the system's.
  off_t position_ = 0;
};

}  // namespace

std::unique_ptr<read::ByteSource> open_file_source(const std::string& path,
                                                   const Patience& patience) {
  const bool is_standard = path == "-";
  std::string name = is_standard ? "standard input" : path;
  // Without O_NONBLOCK, opening a named pipe would wait for its writer with no limit.
  Descriptor file{is_standard ? fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, 0)
                              : open(path.c_str(), O_RDONLY | O_CLOEXEC | O_NONBLOCK | O_NOCTTY)};
  return std::make_unique<FileSource>(std::move(file), std::move(name), patience);
}

bool is_elf_file(const std::string& path) {
  struct stat status {};
  if (stat(path.c_str(), &status) != 0 || !S_ISREG(status.st_mode)) {
    return false;
  }
  const Descriptor file{open(path.c_str(), O_RDONLY | O_CLOEXEC)};
  std::array<char, 4> magic{};
  return ::read(file.number(), magic.data(), magic.size()) > 0 &&
         magic == std::array<char, 4>{'\x7f', 'E', 'L', 'F'};
}

}  // namespace heapvet::cli::sysview
