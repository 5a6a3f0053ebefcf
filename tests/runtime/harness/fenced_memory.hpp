#pragma once

#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <cstdlib>
#include <cstring>

namespace heapvet::test {

/// Memory for a heap between two pages that fault. What lies between it and those holds a pattern.
class FencedMemory {
 public:
  /// It ends `gap` bytes below the upper page.
  FencedMemory(std::size_t bytes, std::size_t gap)
      : bytes_(bytes), open_bytes_((bytes + gap + page - 1) / page * page) {
    void* mapped =
        mmap(nullptr, open_bytes_ + 2 * page, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    open_ = static_cast<unsigned char*>(mapped) + page;
    if (mapped == MAP_FAILED || mprotect(open_, open_bytes_, PROT_READ | PROT_WRITE) != 0) {
      std::abort();
    }
    start_ = open_ + open_bytes_ - gap - bytes;
    std::memset(open_, pattern, open_bytes_);
  }
  ~FencedMemory() { munmap(open_ - page, open_bytes_ + 2 * page); }
  FencedMemory(const FencedMemory&) = delete;
  FencedMemory& operator=(const FencedMemory&) = delete;

  [[nodiscard]] unsigned char* start() const { return start_; }
  [[nodiscard]] std::size_t size() const { return bytes_; }

  [[nodiscard]] bool has_clean_margins() const {
    const auto is_clean = [](unsigned char byte) { return byte == pattern; };
    return std::all_of(open_, start_, is_clean) &&
           std::all_of(start_ + bytes_, open_ + open_bytes_, is_clean);
  }

 private:
  static constexpr unsigned char pattern = 0xA5;
  static inline const auto page = static_cast<std::size_t>(sysconf(_SC_PAGESIZE));

  std::size_t bytes_;
  std::size_t open_bytes_;
  unsigned char* open_;
  unsigned char* start_;
};

}  // namespace heapvet::test
