#include "tool/cli/os/report_file.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <charconv>
#include <cstdio>
#include <optional>
#include <utility>

#include "tool/cli/error.hpp"

namespace heapvet::cli {
namespace {

namespace fs = std::filesystem;

constexpr int max_links = 40;

std::optional<int> own_descriptor_named_by(const fs::path& path) {
  std::error_code ignored;
  const std::string name = path.filename();
  const char* end = name.data() + name.size();
  int number = -1;
  if (name.empty() || std::from_chars(name.data(), end, number).ptr != end ||
      !fs::equivalent(path.parent_path(), "/proc/self/fd", ignored)) {
    return std::nullopt;
  }
  return number;
}

/// Follows links even to a file that does not exist yet, but stops at one of our descriptors.
fs::path follow_links(fs::path path) {
  for (int count = 0; count < max_links && !own_descriptor_named_by(path); ++count) {
    std::error_code not_a_link;
    const fs::path next = fs::read_symlink(path, not_a_link);
    if (not_a_link) {
      break;
    }
    path = path.parent_path() / next;
  }
  return path;
}

}  // namespace

struct ReportFile::Temporary {
  fs::path path;
  Descriptor file;
};

ReportFile::ReportFile(std::string path) : path_(std::move(path)), target_(follow_links(path_)) {
  if (const auto descriptor = own_descriptor_named_by(target_)) {
    // Opening it anew would write over what the program wrote there.
    open_stream(fcntl(*descriptor, F_DUPFD_CLOEXEC, 0));
    is_standard_output_ = *descriptor == STDOUT_FILENO;
    return;
  }
  struct stat status {};
  if (stat(path_.c_str(), &status) != 0) {
    if (errno != ENOENT) {
      fail(errno);
    }
  } else if (!S_ISREG(status.st_mode)) {
    open_stream(open(path_.c_str(), O_WRONLY | O_NOCTTY | O_CLOEXEC));
    return;
  } else if (faccessat(AT_FDCWD, path_.c_str(), W_OK, AT_EACCESS) != 0) {
    fail(errno);
  }
  // Only trying tells whether the directory takes a new file.
  unlink(create_temporary().path.c_str());
}

bool ReportFile::is_same_as(const ReportFile& other) const {
  if (stream_.is_open() || other.stream_.is_open()) {
    return is_standard_output_ && other.is_standard_output_;
  }
  std::error_code ignored;
  return target_.filename() == other.target_.filename() &&
         fs::equivalent("." / target_.parent_path(), "." / other.target_.parent_path(), ignored);
}

void ReportFile::write(std::string_view content) const {
  if (stream_.is_open()) {
    if (!write_all(stream_.number(), content)) {
      fail(errno);
    }
    return;
  }
  auto [temporary_path, file] = create_temporary();
  if (struct stat old{}; stat(target_.c_str(), &old) == 0) {
    fchmod(file.number(), old.st_mode & ACCESSPERMS);
  }
  if (!write_all(file.number(), content) || !file.close() ||
      std::rename(temporary_path.c_str(), target_.c_str()) != 0) {
    const int error_number = errno;
    unlink(temporary_path.c_str());
    fail(error_number);
  }
}

void ReportFile::fail(int error_number) const {
  throw Error{"cannot write the report to " + path_, error_number};
}

void ReportFile::open_stream(int descriptor) {
  if (descriptor < 0) {
    fail(errno);
  }
  stream_ = Descriptor{descriptor};
  if ((fcntl(descriptor, F_GETFL) & O_ACCMODE) == O_RDONLY) {
    fail(EBADF);
  }
}

ReportFile::Temporary ReportFile::create_temporary() const {
  // Not mkstemp(): its files ignore the umask.
  for (unsigned attempt = 0;; ++attempt) {
    fs::path path = target_.parent_path() / fmt::format(".heapvet-{}-{}.tmp", getpid(), attempt);
    Descriptor file{open(path.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, DEFFILEMODE)};
    if (file.is_open()) {
      return {std::move(path), std::move(file)};
    }
    if (errno != EEXIST) {
      fail(errno);
    }
  }
}

}  // namespace heapvet::cli
