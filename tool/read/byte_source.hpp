#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <string>

namespace heapvet::read {

/// A file, pipe or connection. Readers see the system only through this.
class ByteSource {
 public:
  ByteSource() = default;
  ByteSource(const ByteSource&) = delete;
  ByteSource& operator=(const ByteSource&) = delete;
  ByteSource(ByteSource&&) = delete;
  ByteSource& operator=(ByteSource&&) = delete;
  virtual ~ByteSource() = default;

  /// Returns how many bytes it gave: 0 only at the end. Throws on an error.
  virtual std::size_t read(std::span<char> buffer) = 0;

  /// A second source over the same bytes, from `offset` on, for reading two parts side by side.
  /// Null if the bytes can be read only once.
  [[nodiscard]] virtual std::unique_ptr<ByteSource> reopen_at(std::uint64_t offset) = 0;

  /// As the user gave it.
  [[nodiscard]] virtual std::string name() const = 0;
};

}  // namespace heapvet::read
