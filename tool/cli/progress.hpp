#pragma once

#include <fmt/core.h>

#include <algorithm>
#include <cstdint>
#include <optional>
#include <string>

#include "tool/cli/os/standard_streams.hpp"
#include "tool/model/quantity.hpp"

namespace heapvet::cli {

/// One line on standard error that says how much of a long input has been read. It appears on a
/// terminal only, and leaves nothing behind.
class Progress {
 public:
  Progress() = default;
  Progress(const Progress&) = delete;
  Progress& operator=(const Progress&) = delete;
  Progress(Progress&&) = delete;
  Progress& operator=(Progress&&) = delete;
  ~Progress() { erase(); }

  /// Starts a pass over the input. The total is unknown for a pipe.
  void begin(std::optional<std::uint64_t> total_bytes) {
    total_bytes_ = total_bytes;
    done_bytes_ = 0;
  }

  void advance(std::size_t bytes) {
    const std::uint64_t steps = done_bytes_ / step_bytes;
    done_bytes_ += bytes;
    if (done_bytes_ / step_bytes == steps || !is_terminal(Stream::error)) {
      return;
    }
    std::string line = "heapvet: read " + model::rounded_size(done_bytes_);
    if (total_bytes_ && done_bytes_ <= *total_bytes_) {
      line += fmt::format(" of {} ({}%)", model::rounded_size(*total_bytes_),
                          done_bytes_ * 100 / *total_bytes_);
    }
    width_ = std::max(width_, line.size());
    write_standard_error(fmt::format("\r{:{}}", line, width_));
  }

  void erase() {
    if (width_ != 0) {
      write_standard_error('\r' + std::string(width_, ' ') + '\r');
      width_ = 0;
    }
  }

 private:
  static constexpr std::uint64_t step_bytes = std::uint64_t{4} << 20U;

  std::optional<std::uint64_t> total_bytes_;
  std::uint64_t done_bytes_ = 0;
  std::size_t width_ = 0;
};

}  // namespace heapvet::cli
