// The library as ESP-IDF's `heap` component, on a chip.
#pragma once

#include <cstdint>
#include <span>
#include <string_view>

#include "esp_cpu.h"
#include "esp_heap_caps.h"
#include "ports/esp-idf/chip/aliases.hpp"
#include "runtime/api/platform_defaults.hpp"
#include "sdkconfig.h"

#if defined(CONFIG_IDF_TARGET_ARCH_XTENSA)
#include "ports/esp-idf/chip/xtensa_stack.hpp"
#else
#include "ports/esp-idf/chip/riscv_bounds.hpp"
#include "ports/riscv/stack.hpp"
#endif

namespace heapvet {

struct Platform : PlatformDefaults {
  static bool serves_malloc() { return true; }

#if defined(CONFIG_IDF_TARGET_ARCH_XTENSA) || defined(__riscv_zbb)
  static constexpr bool has_bit_scan = true;
#endif
  /// As ESP-IDF's own malloc, though the ABIs ask for more.
  static constexpr std::size_t malloc_alignment = 4;
  static constexpr std::size_t task_name_bytes = CONFIG_FREERTOS_MAX_TASK_NAME_LEN;
  static constexpr bool frees_task_handles = true;

  /// A portMUX keeps the state itself.
  struct LockState {};
  static LockState lock();
  static void unlock(LockState state);
  /// For multi_heap_set_lock: `mux` is a portMUX_TYPE.
  static LockState lock(void* mux);
  static void unlock(void* mux, LockState state);

#if defined(CONFIG_IDF_TARGET_ARCH_XTENSA)
  using Stack = idf::XtensaStack;
#else
  using Stack = riscv::Stacks<idf::RiscvBounds>;
#endif
  using Origin = Stack::Origin;
  [[gnu::always_inline]] static Origin origin() {
    return Stack::origin();
  }
  static void capture_stack(const Origin& origin, std::span<Address> frames);

  static Address current_task();
  static const char* current_task_name();

  static std::uint32_t core() {
    return static_cast<std::uint32_t>(esp_cpu_get_core_id());
  }
  static std::uint32_t cycles() {
    return esp_cpu_get_cycle_count();
  }
  static std::uint64_t uptime_ms();

  static constexpr std::uint32_t core_count = CONFIG_FREERTOS_NUMBER_OF_CORES;
  static std::uint64_t uptime_us();
  static int current_interrupt();
  static bool can_wait();
  static void wait_briefly();
  static TraceLink default_trace_link();

  static void write(Channel channel, std::string_view text);
  [[noreturn]] static void abort(const char* message);

  static void on_boot_heap(Range memory, const char* type_name);

  static void adjust(Request& request);
  static void* to_caller(void* block, const Request& request) {
    return (request.caps & MALLOC_CAP_EXEC) == 0
               ? block
               : pointer_to(idf::code_address(address_of(block), request.size));
  }
  static void* from_caller(void* pointer) {
    return pointer_to(idf::data_address(address_of(pointer)));
  }
  static constexpr bool has_reversed_memory = idf::ram_alias.is_reversed;
  static constexpr std::size_t reversed_link_bytes = sizeof(idf::Alias::Link);
  static bool is_reversed(const void* pointer) {
    return idf::ram_alias.has_code(address_of(pointer));
  }
};

}  // namespace heapvet
