// The half of a Platform that depends on the CPU alone. A port adds tasks and a console.
#pragma once

#include <cstdint>
#include <span>

#include "ports/bare-metal/semihosting.hpp"
#include "runtime/api/platform_defaults.hpp"
#include "sdkconfig.h"

#if defined(__riscv) && __riscv_xlen == 32
#include "ports/riscv/cpu.hpp"
namespace heapvet {
using Cpu = riscv::Cpu;
}
#elif defined(__ARM_ARCH_PROFILE) && __ARM_ARCH_PROFILE == 'M'
#include "ports/cortex-m/cpu.hpp"
namespace heapvet {
using Cpu = cortex_m::Cpu;
}
#else
#error "heapvet knows RV32 and Cortex-M, and the compiler's -march or -mcpu names neither"
#endif

#if defined(HEAPVET_TIMED_LOCK)
// A benchmark defines these in place of the lock, to see how long it would be held.
extern "C" void heapvet_on_lock();
extern "C" void heapvet_on_unlock();
#endif

namespace heapvet {

struct CpuPlatform : PlatformDefaults, Cpu {
  static constexpr bool has_bit_scan = Cpu::has_bit_scan;

  static constexpr bool knows_roots = true;
#if defined(CONFIG_HEAPVET_REPLACE_MALLOC)
  static bool serves_malloc() {
    return true;
  }
#endif

  static int current_interrupt() {
    return Cpu::interrupt() != 0 ? static_cast<int>(Cpu::interrupt_number()) : -1;
  }
  static constexpr bool has_trace_files = true;
  static TraceLink open_trace_file(const char* path) {
    return semihosting::open_trace_file(path);
  }

#if defined(CONFIG_HEAPVET_WATCH_TAILS) && !defined(CONFIG_HEAP_POISONING_DISABLED)
  static constexpr bool watches_tails = true;
#else
  static constexpr bool watches_tails = false;
#endif
  /// Null unless a block's tail is being watched.
  static inline void (*end_tail_watches)(Address block) = nullptr;

  [[gnu::always_inline]] static void on_freed(const BlockEvent& event, const auto& /*call*/) {
    before_touching_tail(event.data.start);
  }
  [[gnu::always_inline]] static void before_touching_tail(Address block) {
    if (watches_tails && end_tail_watches != nullptr) [[unlikely]] {
      end_tail_watches(block);
    }
  }

#if defined(HEAPVET_TIMED_LOCK)
  struct LockState {};
  static LockState lock() {
    heapvet_on_lock();
    return {};
  }
  static void unlock(LockState /*state*/) {
    heapvet_on_unlock();
  }
#elif defined(CONFIG_HEAPVET_NO_LOCK)
  struct LockState {};
  static LockState lock() {
    return {};
  }
  static void unlock(LockState /*state*/) {}
#endif
};

}  // namespace heapvet
