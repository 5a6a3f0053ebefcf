// The library on a Linux host, standing in for a chip.
#pragma once

#include <atomic>
#include <cstdint>
#include <span>
#include <string_view>

#include "heapvet.h"
#include "runtime/api/platform_defaults.hpp"

namespace heapvet {

struct Call;

struct Platform : PlatformDefaults {
  static constexpr bool has_bit_scan = true;
  static constexpr bool knows_roots = true;
  static bool serves_malloc();
  static bool is_observed();

  struct LockState {
    bool is_observers;
  };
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
  /// A thread may be interrupted anywhere in the unwinder.
  struct WhileUnwinding {};
  static void capture_stack(const Origin& origin, std::span<Address> frames);
  static Address printable(Address code);

  static Address current_task();
  static const char* current_task_name();
  static void on_task_added();
  static void rename_task(Address handle, std::span<char> name);

  /// Nanoseconds.
  static std::uint32_t cycles();
  static std::uint64_t uptime_ms();
  static std::uint64_t uptime_us();
  static Address memory_offset();

  static constexpr bool traces_to_file = true;
  static constexpr bool has_trace_files = true;
  static const char* default_trace_path();
  static TraceLink open_trace_file(const char* path);
  static void wait_briefly();

  static void write(Channel channel, std::string_view text);
  [[noreturn]] static void abort(const char* message);

  struct RequestNote {
    std::size_t size;
    void set(const Request& request) { size = request.size; }
  };
  static void on_allocated(const BlockEvent& event, const Call& call);
  static void on_freed(const BlockEvent& event, const Call& call);
  static void on_size_told(Address data, std::size_t size);
  static void on_trace_buffer(Range buffer);
  static void on_fault(const Fault& fault, const Origin& origin, heapvet_occasion_t occasion);
  static void on_fault_handled();
  static bool is_told_to_fail(std::size_t size, const Origin& origin);
  static void on_failure(const Request& request, const Origin& origin);

 private:
  static void set_up();

  static inline constinit std::atomic<bool> is_prepared = false;
};

}  // namespace heapvet
