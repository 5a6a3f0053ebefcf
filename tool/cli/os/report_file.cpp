#include "tool/cli/os/report_file.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <charconv>
#include <csignal>
#include <cstdio>
#include <exception>
#include <list>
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

/// While one exists, a signal that would end the process waits, and so leaves no temporary file.
class HeldSignals {
 public:
  HeldSignals() {
    sigset_t all;
    sigfillset(&all);
    sigprocmask(SIG_BLOCK, &all, &original_mask_);
  }
  HeldSignals(const HeldSignals&) = delete;
  HeldSignals& operator=(const HeldSignals&) = delete;
  HeldSignals(HeldSignals&&) = delete;
  HeldSignals& operator=(HeldSignals&&) = delete;
  ~HeldSignals() { sigprocmask(SIG_SETMASK, &original_mask_, nullptr); }

 private:
  sigset_t original_mask_{};
};

}  // namespace

/// A new file beside the target, which is removed unless it takes the target's place.
class ReportFile::Temporary {
 public:
  explicit Temporary(const ReportFile& owner) : owner_(owner) {
    // Not mkstemp(): its files ignore the umask.
    for (unsigned attempt = 0; !file_.is_open(); ++attempt) {
      path_ = owner.target_.parent_path() / fmt::format(".heapvet-{}-{}.tmp", getpid(), attempt);
      file_ = Descriptor{open(path_.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, DEFFILEMODE)};
      if (!file_.is_open() && errno != EEXIST) {
        owner.fail(errno);
      }
    }
  }
  Temporary(const Temporary&) = delete;
  Temporary& operator=(const Temporary&) = delete;
  Temporary(Temporary&&) = delete;
  Temporary& operator=(Temporary&&) = delete;
  ~Temporary() {
    if (!has_replaced_) {
      unlink(path_.c_str());
    }
  }

  void fill(std::string_view content) {
    if (struct stat old{}; stat(owner_.target_.c_str(), &old) == 0) {
      fchmod(file_.number(), old.st_mode & ACCESSPERMS);
    }
    if (!write_all(file_.number(), content) || !file_.close()) {
      owner_.fail(errno);
    }
  }

  void replace_target() {
    if (std::rename(path_.c_str(), owner_.target_.c_str()) != 0) {
      owner_.fail(errno);
    }
    has_replaced_ = true;
  }

 private:
  const ReportFile& owner_;
  fs::path path_;
  Descriptor file_;
  bool has_replaced_ = false;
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
  const HeldSignals held;
  const Temporary trial{*this};
}

bool ReportFile::is_same_as(const ReportFile& other) const {
  if (stream_.is_open() || other.stream_.is_open()) {
    return is_standard_output_ && other.is_standard_output_;
  }
  std::error_code ignored;
  return target_.filename() == other.target_.filename() &&
         fs::equivalent("." / target_.parent_path(), "." / other.target_.parent_path(), ignored);
}

void ReportFile::write_together(std::span<const Filling> fillings) {
  std::exception_ptr first_failure;
  const auto attempt = [&](const auto& write) {
    try {
      write();
    } catch (const Error&) {
      first_failure = first_failure ? first_failure : std::current_exception();
    }
  };
  attempt([&] { replace_files(fillings); });
  for (const Filling& filling : fillings) {
    attempt([&] {
      const Descriptor& stream = filling.file->stream_;
      if (stream.is_open() && !write_all(stream.number(), filling.content)) {
        filling.file->fail(errno);
      }
    });
  }
  if (first_failure) {
    std::rethrow_exception(first_failure);
  }
}

void ReportFile::replace_files(std::span<const Filling> fillings) {
  const HeldSignals held;
  std::list<Temporary> temporaries;
  for (const auto& [file, content] : fillings) {
    if (!file->stream_.is_open()) {
      temporaries.emplace_back(*file).fill(content);
    }
  }
  for (Temporary& temporary : temporaries) {
    temporary.replace_target();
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

}  // namespace heapvet::cli
