#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <string_view>

#include "tool/cli/os/descriptor.hpp"
#include "tool/read/byte_source.hpp"

namespace heapvet::cli {

/// A file or a pipe that is read once, to its end. Everything here throws Error.
class InputFile final : public read::ByteSource {
 public:
  /// Is told the size of each piece that is handed out.
  using Meter = std::function<void(std::size_t)>;

  /// "-" is standard input.
  explicit InputFile(const std::string& path, Meter meter = {});
  InputFile(Descriptor file, std::string name, Meter meter);

  /// The first `count` bytes, or all if there are fewer. They are still to be read afterwards.
  [[nodiscard]] std::string_view peek(std::size_t count);

  /// Unknown for a pipe.
  [[nodiscard]] std::optional<std::uint64_t> size_bytes() const { return size_bytes_; }

  std::size_t read(std::span<char> buffer) override;
  [[nodiscard]] std::unique_ptr<ByteSource> reopen_at(std::uint64_t offset) override;
  [[nodiscard]] std::string name() const override { return name_; }

 private:
  std::size_t read_from_system(std::span<char> buffer);

  Descriptor file_;
  std::string name_;
  Meter meter_;
  std::optional<std::uint64_t> size_bytes_;
  /// Standard input need not be at the start of its file.
  std::uint64_t start_ = 0;
  /// Kept here, since duplicated descriptors share the system's.
  std::uint64_t position_ = 0;
  std::string peeked_;
  /// A terminal gives its end only once.
  bool has_ended_ = false;
};

}  // namespace heapvet::cli
