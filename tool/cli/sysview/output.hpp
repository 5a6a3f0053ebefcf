#pragma once

#include <array>
#include <cerrno>
#include <string>
#include <string_view>

#include "tool/cli/error.hpp"
#include "tool/cli/os/standard_streams.hpp"
#include "tool/cli/sysview/backlog.hpp"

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
      const int error_number = errno;
      throw Error{"cannot write to standard output", error_number};
    }
    buffer_.clear();
  }

  /// Holds text back until write_postponed().
  void postpone(std::string_view text) { postponed_.append(text); }

  void write_postponed() {
    std::array<char, chunk_bytes> chunk{};
    while (const std::size_t count = postponed_.take(chunk)) {
      write({chunk.data(), count});
    }
  }

 private:
  static constexpr std::size_t chunk_bytes = 64 * 1024;

  std::string buffer_;
  Backlog postponed_;
};

}  // namespace heapvet::cli::sysview
