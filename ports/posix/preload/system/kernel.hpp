// System calls made directly. libc's wrappers would change errno, act as cancellation points, and
// may have been replaced by ones that allocate.
#pragma once

#include <fcntl.h>
#include <linux/futex.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/syscall.h>

#include <array>
#include <atomic>
#include <cstddef>
#include <cstdint>
#include <ctime>
#include <span>
#include <string_view>
#include <type_traits>

#include "runtime/base/word.hpp"

namespace heapvet::preload {

inline constexpr std::size_t page_bytes = 4096;

/// The result, or minus the error number.
template <class... Arguments>
long kernel(long number, Arguments... arguments) {
  const auto as_long = []<class T>(T value) {
    if constexpr (std::is_null_pointer_v<T>) {
      return 0L;
    } else if constexpr (std::is_pointer_v<T>) {
      return reinterpret_cast<long>(value);
    } else {
      return static_cast<long>(value);
    }
  };
  static_cast<void>(as_long);
  const std::array<long, 6> values{as_long(arguments)...};
  long result = number;
  asm volatile("mov %4, %%r10; mov %5, %%r8; mov %6, %%r9; syscall"
               : "+a"(result)
               : "D"(values[0]), "S"(values[1]), "d"(values[2]), "rm"(values[3]), "rm"(values[4]),
                 "rm"(values[5])
               : "rcx", "r8", "r9", "r10", "r11", "memory");
  return result;
}

inline int process_id() {
  return static_cast<int>(kernel(SYS_getpid));
}

inline int thread_id() {
  return static_cast<int>(kernel(SYS_gettid));
}

/// Private zeroed memory; 0 if there is none.
inline Address map_anonymous(Address at, std::size_t bytes, int protection, int flags = 0) {
  const long result =
      kernel(SYS_mmap, at, bytes, protection, MAP_PRIVATE | MAP_ANONYMOUS | flags, -1, 0);
  return result < 0 ? 0 : static_cast<Address>(result);
}

inline void unmap(Range range) {
  kernel(SYS_munmap, range.start, range.size());
}

/// Sleeps while `word` holds `value`. It may return early.
inline void futex_wait(std::atomic<int>& word, int value, const timespec* timeout = nullptr) {
  kernel(SYS_futex, &word, FUTEX_WAIT_PRIVATE, value, timeout);
}

inline void futex_wake(std::atomic<int>& word, int waiters) {
  kernel(SYS_futex, &word, FUTEX_WAKE_PRIVATE, waiters);
}

/// The kernel's form of a set of signals.
using SignalBits = std::uint64_t;

constexpr SignalBits signal_bit(int signal) {
  return SignalBits{1} << (signal - 1);
}

/// Returns the mask as it was.
inline SignalBits change_signal_mask(int how, SignalBits signals) {
  SignalBits before = 0;
  kernel(SYS_rt_sigprocmask, how, &signals, &before, sizeof signals);
  return before;
}

class File {
 public:
  explicit File(const char* path, int flags = O_RDONLY)
      : descriptor_(kernel(SYS_openat, AT_FDCWD, path, flags | O_CLOEXEC)) {}
  ~File() {
    if (is_open()) {
      kernel(SYS_close, descriptor_);
    }
  }
  File(const File&) = delete;
  File& operator=(const File&) = delete;
  File(File&&) = delete;
  File& operator=(File&&) = delete;

  [[nodiscard]] bool is_open() const { return descriptor_ >= 0; }
  [[nodiscard]] long descriptor() const { return descriptor_; }

  /// What one read gives; empty at the end or on an error.
  [[nodiscard]] std::string_view read(std::span<char> buffer) const {
    const long count = kernel(SYS_read, descriptor_, buffer.data(), buffer.size());
    return {buffer.data(), count > 0 ? static_cast<std::size_t>(count) : 0};
  }

 private:
  long descriptor_;
};

}  // namespace heapvet::preload
