#pragma once

#include <array>
#include <cerrno>
#include <cstdio>
#include <memory>
#include <string>
#include <string_view>

#include "tool/cli/error.hpp"
#include "tool/cli/os/standard_streams.hpp"

namespace heapvet::cli::sysview {

/// Standard output, buffered. Everything here throws Error if it cannot write.
class Output {
 public:
  void write(std::string_view text) {
    buffer_ += text;
    if (buffer_.size() >= chunk_bytes) {
      flush();
    }
  }

  void flush() {
    if (!write_standard_output(buffer_)) {
      fail("cannot write to standard output");
    }
    buffer_.clear();
  }

  /// Keeps text in a temporary file until write_postponed().
  void postpone(std::string_view text) {
    if (!postponed_) {
      postponed_.reset(std::tmpfile());
    }
    if (!postponed_ || std::fwrite(text.data(), 1, text.size(), postponed_.get()) != text.size()) {
      fail("cannot write to a temporary file");
    }
  }

  void write_postponed() {
    if (!postponed_) {
      return;
    }
    if (std::fseek(postponed_.get(), 0, SEEK_SET) != 0) {
      fail("cannot write to a temporary file");
    }
    std::array<char, chunk_bytes> chunk{};
    while (const std::size_t count = std::fread(chunk.data(), 1, chunk.size(), postponed_.get())) {
      write({chunk.data(), count});
    }
    postponed_.reset();
  }

 private:
  static constexpr std::size_t chunk_bytes = 64 * 1024;

  struct FileCloser {
    void operator()(std::FILE* file) const { std::fclose(file); }
  };

  [[noreturn]] static void fail(const char* failure) {
    const int error_number = errno;
    throw Error{failure, error_number};
  }

  std::string buffer_;
  std::unique_ptr<std::FILE, FileCloser> postponed_;
};

}  // namespace heapvet::cli::sysview
