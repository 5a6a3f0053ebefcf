#pragma once

#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstdio>
#include <memory>
#include <span>
#include <string_view>

#include "tool/cli/error.hpp"

namespace heapvet::cli::sysview {

/// A queue of bytes in a temporary file, so that its length costs no memory. Throws Error.
class Backlog {
 public:
  [[nodiscard]] bool is_empty() const { return begin_ == end_; }

  void append(std::string_view bytes) {
    while (!bytes.empty()) {
      const std::size_t count = checked(pwrite(descriptor(), bytes.data(), bytes.size(), end_));
      end_ += static_cast<off_t>(count);
      bytes.remove_prefix(count);
    }
  }

  /// Moves the oldest bytes to `buffer`, and returns how many.
  std::size_t take(std::span<char> buffer) {
    if (is_empty()) {
      return 0;
    }
    const std::size_t wanted = std::min(buffer.size(), static_cast<std::size_t>(end_ - begin_));
    const std::size_t count = checked(pread(descriptor(), buffer.data(), wanted, begin_));
    begin_ += static_cast<off_t>(count);
    if (is_empty()) {
      begin_ = end_ = 0;
    }
    return count;
  }

 private:
  struct FileCloser {
    void operator()(std::FILE* file) const { std::fclose(file); }
  };

  [[noreturn]] static void fail() {
    const int error_number = errno;
    throw Error{"cannot use a temporary file", error_number};
  }

  static std::size_t checked(ssize_t count) {
    if (count <= 0) {
      fail();
    }
    return static_cast<std::size_t>(count);
  }

  int descriptor() {
    if (!file_) {
      file_.reset(std::tmpfile());
    }
    if (!file_) {
      fail();
    }
    return fileno(file_.get());
  }

  std::unique_ptr<std::FILE, FileCloser> file_;
  off_t begin_ = 0;
  off_t end_ = 0;
};

}  // namespace heapvet::cli::sysview
