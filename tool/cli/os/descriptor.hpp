#pragma once

#include <string>
#include <string_view>
#include <utility>

namespace heapvet::cli {

/// Owns a file descriptor. All of heapvet's are close-on-exec, so the program inherits none.
class Descriptor {
 public:
  Descriptor() = default;
  /// Takes a system call's result, which may be -1.
  explicit Descriptor(int number) : number_(number) {}
  Descriptor(const Descriptor&) = delete;
  Descriptor& operator=(const Descriptor&) = delete;
  Descriptor(Descriptor&& other) noexcept : number_(std::exchange(other.number_, -1)) {}
  Descriptor& operator=(Descriptor&& other) noexcept {
    std::swap(number_, other.number_);
    return *this;
  }
  ~Descriptor() { close(); }

  [[nodiscard]] bool is_open() const { return number_ >= 0; }
  [[nodiscard]] int number() const { return number_; }

  /// A path by which other processes can open the file while we hold it. Throws without /proc.
  [[nodiscard]] std::string shared_path() const;

  /// False, with errno set, if the file system reports a late failure to write.
  bool close();

 private:
  int number_ = -1;
};

/// Whether a read failed with `error_number` because the descriptor's port was unplugged.
[[nodiscard]] bool is_unplugged(int descriptor, int error_number);

/// False, with errno set, unless all of `bytes` is written.
[[nodiscard]] bool write_all(int descriptor, std::string_view bytes);

}  // namespace heapvet::cli
