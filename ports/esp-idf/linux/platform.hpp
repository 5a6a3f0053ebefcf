// The library on ESP-IDF's `linux` target, where each FreeRTOS task is a thread and a signal
// switches between them.
#pragma once

#include <atomic>
#include <csignal>
#include <cstdint>
#include <span>
#include <string_view>

#include "runtime/api/platform_defaults.hpp"
#include "sdkconfig.h"

namespace heapvet {

/// Keeps the kernel from switching tasks. A task that it parked with a mutex held would block, for
/// ever, a task of higher priority that wants the mutex.
class SignalsBlocked {
 public:
  SignalsBlocked();
  ~SignalsBlocked();
  SignalsBlocked(const SignalsBlocked&) = delete;
  SignalsBlocked& operator=(const SignalsBlocked&) = delete;
  SignalsBlocked(SignalsBlocked&&) = delete;
  SignalsBlocked& operator=(SignalsBlocked&&) = delete;
};

struct Platform : PlatformDefaults {
  /// The host port's malloc.cpp says.
  static bool serves_malloc();

  static constexpr bool has_bit_scan = true;
  static constexpr std::size_t task_name_bytes = CONFIG_FREERTOS_MAX_TASK_NAME_LEN;
  static constexpr bool frees_task_handles = true;

  struct LockState {};
  static LockState lock();
  static void unlock(LockState state);

  static void prepare() {
    if (!is_prepared.load(std::memory_order_acquire)) [[unlikely]] {
      set_up();
    }
  }

  struct Origin {
    Address return_address;
  };
  [[gnu::always_inline]] static Origin origin() {
    return {address_of(__builtin_return_address(0))};
  }
  /// The unwinder has mutexes of its own.
  using WhileUnwinding = SignalsBlocked;
  static void capture_stack(const Origin& origin, std::span<Address> frames);
  static Address printable(Address code);

  static Address current_task();
  static const char* current_task_name();

  /// Nanoseconds.
  static std::uint32_t cycles();
  static std::uint64_t uptime_ms() { return uptime_us() / 1'000; }
  static std::uint64_t uptime_us();

  static constexpr bool traces_to_file = true;
  static constexpr bool has_trace_files = true;
  static const char* default_trace_path();
  static TraceLink open_trace_file(const char* path);
  /// The task that has the file may be one that the kernel has parked, and waiting for it might
  /// never end. Events stay in the ring until it goes on.
  static bool can_wait() { return false; }
  static void wait_briefly();

  /// The library explains a failure only where it can wait, but nothing is in the way here.
  static void on_failure(const Request& request, const Origin& origin);

  static void write(Channel channel, std::string_view text);
  [[noreturn]] static void abort(const char* message);

 private:
  static void set_up();

  static inline constinit std::atomic<bool> is_prepared = false;
};

}  // namespace heapvet
