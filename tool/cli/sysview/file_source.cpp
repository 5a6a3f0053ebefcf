#include "tool/cli/sysview/file_source.hpp"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <array>
#include <cerrno>

#include "tool/cli/error.hpp"
#include "tool/cli/os/descriptor.hpp"
#include "tool/cli/sysview/live_source.hpp"

namespace heapvet::cli::sysview {
namespace {

/// 0 at the end; absent if the call should be repeated.
std::optional<std::size_t> checked_read(ssize_t count, const read::ByteSource& source) {
  if (count >= 0) {
    return static_cast<std::size_t>(count);
  }
  if (const int error_number = errno; error_number != EINTR && error_number != EAGAIN) {
    throw Error{"cannot read " + source.name(), error_number};
  }
  return std::nullopt;
}

class RegularFile final : public read::ByteSource {
 public:
  RegularFile(std::shared_ptr<Descriptor> file, off_t start, std::string name,
              const Patience& patience)
      : file_(std::move(file)),
        name_(std::move(name)),
        patience_(patience),
        start_(start),
        position_(start) {}

  std::size_t read(std::span<char> buffer) override {
    const auto since = Patience::Clock::now();
    while (!Patience::is_interrupted()) {
      const std::optional<std::size_t> count =
          checked_read(pread(file_->number(), buffer.data(), buffer.size(), position_), *this);
      if (count && (*count != 0 || !patience_.wait_for_growth(since))) {
        position_ += static_cast<off_t>(*count);
        return *count;
      }
    }
    return 0;
  }

  std::unique_ptr<ByteSource> reopen_at(std::uint64_t offset) override {
    auto second = std::make_unique<RegularFile>(file_, start_, name_, patience_);
    second->position_ += static_cast<off_t>(offset);
    return second;
  }

  [[nodiscard]] std::string name() const override { return name_; }

 private:
  std::shared_ptr<Descriptor> file_;
  std::string name_;
  const Patience& patience_;
  off_t start_;
  off_t position_;
};

class Pipe final : public LiveSource {
 public:
  Pipe(Descriptor file, std::string name, Patience& patience)
      : LiveSource(std::move(name), patience), file_(std::move(file)) {}

 private:
  [[nodiscard]] int descriptor() const override { return file_.number(); }

  std::optional<std::size_t> receive(std::span<char> buffer) override {
    const ssize_t result = ::read(file_.number(), buffer.data(), buffer.size());
    if (result < 0 && is_unplugged(file_.number(), errno)) {
      return std::nullopt;
    }
    const std::optional<std::size_t> count = checked_read(result, *this);
    if (count == 0U) {
      return std::nullopt;
    }
    return count.value_or(0);
  }

  Descriptor file_;
};

}  // namespace

std::unique_ptr<read::ByteSource> open_file_source(const std::string& path, Patience& patience) {
  const bool is_standard = path == "-";
  std::string name = is_standard ? "standard input" : path;
  // Without O_NONBLOCK, opening a named pipe would wait for its writer with no limit.
  Descriptor file{is_standard ? fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, 0)
                              : open(path.c_str(), O_RDONLY | O_CLOEXEC | O_NONBLOCK | O_NOCTTY)};
  struct stat status {};
  if (!file.is_open() || fstat(file.number(), &status) != 0) {
    const int error_number = errno;
    throw Error{"cannot open " + name, error_number};
  }
  if (!S_ISREG(status.st_mode)) {
    return std::make_unique<Pipe>(std::move(file), std::move(name), patience);
  }
  const off_t start = lseek(file.number(), 0, SEEK_CUR);
  return std::make_unique<RegularFile>(std::make_shared<Descriptor>(std::move(file)), start,
                                       std::move(name), patience);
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
