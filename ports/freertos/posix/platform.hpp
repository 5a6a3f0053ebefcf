// The kernel's POSIX port: a task is a thread, and the tick is a signal.
#pragma once

#include <cstdint>
#include <span>
#include <string_view>

#include "ports/freertos/on_kernel.hpp"
#include "runtime/api/platform_defaults.hpp"

namespace heapvet {
namespace freertos {

struct Simulator : PlatformDefaults {
  static constexpr bool has_bit_scan = true;

  struct LockState {};
  static LockState lock();
  static void unlock(LockState state);

  static void set_up_machine();
  /// The tick's handler runs in the thread of the task that it interrupts, and counts as that task.
  static bool is_in_interrupt(TaskHandle_t /*running*/) { return false; }
  static bool may_be_preempted();

  /// Nanoseconds.
  static std::uint32_t cycles();
  static void write(Channel channel, std::string_view text);
  [[noreturn]] static void abort(const char* message);
};

}  // namespace freertos

struct Platform : freertos::OnKernel<freertos::Simulator> {
  struct Origin {
    Address return_address;
  };
  [[gnu::always_inline]] static Origin origin() {
    return {address_of(__builtin_return_address(0))};
  }
  /// No task is switched out while it holds a lock of the unwinder's.
  struct WhileUnwinding {
    WhileUnwinding() { lock(); }
    ~WhileUnwinding() { unlock({}); }
    WhileUnwinding(const WhileUnwinding&) = delete;
    WhileUnwinding& operator=(const WhileUnwinding&) = delete;
    WhileUnwinding(WhileUnwinding&&) = delete;
    WhileUnwinding& operator=(WhileUnwinding&&) = delete;
  };
  // These two are the host port's.
  static void capture_stack(const Origin& origin, std::span<Address> frames);
  static Address printable(Address code);
};

}  // namespace heapvet
