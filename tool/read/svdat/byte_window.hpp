#pragma once

#include <algorithm>
#include <cstdint>
#include <cstring>
#include <limits>
#include <memory>
#include <string_view>
#include <utility>
#include <vector>

#include "tool/read/byte_source.hpp"

namespace heapvet::read::svdat {

/// The next bytes of a source, in one piece. It grows only as far as a caller looks ahead.
class ByteWindow {
 public:
  explicit ByteWindow(std::unique_ptr<ByteSource> source)
      : source_(std::move(source)), buffer_(chunk_bytes) {}

  [[nodiscard]] ByteSource& source() const { return *source_; }
  /// Valid until the window is extended.
  [[nodiscard]] std::string_view bytes() const { return {buffer_.data() + begin_, end_ - begin_}; }
  [[nodiscard]] std::uint64_t consumed_bytes() const { return read_bytes_ - (end_ - begin_); }
  void consume(std::size_t count) { begin_ += count; }

  /// False at the end of the data.
  bool extend() {
    const std::uint64_t wanted = std::min<std::uint64_t>(chunk_bytes, limit_ - read_bytes_);
    if (has_ended_ || wanted == 0) {
      return false;
    }
    if (begin_ != 0) {
      std::memmove(buffer_.data(), buffer_.data() + begin_, end_ - begin_);
      end_ -= std::exchange(begin_, 0);
    }
    buffer_.resize(std::max<std::size_t>(buffer_.size(), end_ + wanted));
    const std::size_t count = source_->read({buffer_.data() + end_, wanted});
    end_ += count;
    read_bytes_ += count;
    has_ended_ = count == 0;
    return !has_ended_;
  }

  /// Reads no further than it takes to tell.
  bool starts_with(std::string_view prefix) {
    while (bytes().size() < prefix.size() && prefix.starts_with(bytes()) && extend()) {
    }
    return bytes().starts_with(prefix);
  }

  /// Makes the data end `count` bytes from here.
  void end_after(std::uint64_t count) {
    limit_ = consumed_bytes() + count;
    end_ = begin_ + std::min<std::uint64_t>(count, end_ - begin_);
    read_bytes_ = std::min(read_bytes_, limit_);
  }

  /// Whether the source ended before the end that was set.
  [[nodiscard]] bool fell_short() const { return has_ended_ && limit_ != no_limit; }

  /// Passes over the next `count` bytes, or as many as there are.
  void skip(std::uint64_t count) {
    while (count != 0 && (!bytes().empty() || extend())) {
      const std::size_t piece = bytes().substr(0, count).size();
      consume(piece);
      count -= piece;
    }
  }

  /// Moves the next `count` bytes, or as many as there are, to a window of their own.
  ByteWindow split_off(std::uint64_t count) {
    ByteWindow part;
    part.limit_ = count;
    while (part.buffer_.size() < count && (!bytes().empty() || extend())) {
      const std::string_view piece = bytes().substr(0, count - part.buffer_.size());
      part.buffer_.insert(part.buffer_.end(), piece.begin(), piece.end());
      consume(piece.size());
    }
    part.read_bytes_ = part.end_ = part.buffer_.size();
    part.has_ended_ = part.end_ < count;
    return part;
  }

 private:
  static constexpr std::size_t chunk_bytes = 64 * 1024;
  static constexpr std::uint64_t no_limit = std::numeric_limits<std::uint64_t>::max();

  ByteWindow() = default;

  /// Null in a part that was split off, which is either at its limit or has ended.
  std::unique_ptr<ByteSource> source_;
  std::vector<char> buffer_;
  std::size_t begin_ = 0;
  std::size_t end_ = 0;
  std::uint64_t read_bytes_ = 0;
  std::uint64_t limit_ = no_limit;
  bool has_ended_ = false;
};

}  // namespace heapvet::read::svdat
