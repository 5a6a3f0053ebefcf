#pragma once

#include <cstddef>
#include <cstdint>
#include <span>

#include "runtime/base/word.hpp"
#include "runtime/caps/heap.hpp"

namespace heapvet {

/// Where text goes. A chip has one console for all three.
enum class Channel {
  /// What ESP-IDF writes through its ROM.
  console,
  /// The same, but standard error on a host.
  error,
  /// What ESP-IDF writes through stdio.
  standard_output,
};

/// What carries a host-based trace; see heapvet_trace.h. With no `write`, a debugger does.
struct TraceLink {
  std::ptrdiff_t (*write)(const void* data, std::size_t size, void* context) = nullptr;
  void (*flush)(void* context) = nullptr;
  void* context = nullptr;
};

/// What a port need not say unless it differs. Its Platform derives from this.
struct PlatformDefaults {
  /// Whether the CPU counts leading and trailing zeros in an instruction.
  static constexpr bool has_bit_scan = false;
  /// What malloc and new align to.
  static constexpr std::size_t malloc_alignment = alignof(std::max_align_t);
  /// With the terminator.
  static constexpr std::size_t task_name_bytes = 16;
  /// Whether a task is deleted when the block that its handle points to is freed.
  static constexpr bool frees_task_handles = false;

  /// Whether the port defines what roots.hpp declares.
  static constexpr bool knows_roots = false;
  /// Whether malloc and new use this heap.
  static bool serves_malloc() { return false; }
  /// Whether a tool is watching, which explains failed allocations itself.
  static bool is_observed() { return false; }

  /// Called at the start of every entry point, for a port that sets itself up on first use.
  static void prepare() {}

  static std::uint32_t core() { return 0; }
  /// 0 if there is no clock.
  static std::uint64_t uptime_ms() { return 0; }

  /// A code address as the ELF file numbers it.
  static Address printable(Address code) { return code; }
  /// How far from their addresses in the memory map the chip's regions really lie.
  static Address memory_offset() { return 0; }

  /// Adds what the hardware needs for the requested capabilities.
  static void adjust(Request& /*request*/) {}
  /// The address to hand out for a new block, which may be on the instruction bus, and back.
  static void* to_caller(void* block, const Request& /*request*/) { return block; }
  static void* from_caller(void* pointer) { return pointer; }
  /// Whether some such addresses see a block's words in reverse order. If so, the port has
  /// `is_reversed(pointer)`, and the block has `reversed_link_bytes` that are not the caller's.
  static constexpr bool has_reversed_memory = false;

  /// heap_caps_init has found this heap, which may be one that waits for the start-up stacks.
  static void on_boot_heap(Range /*memory*/, const char* /*type_name*/) {}

  /// A live block's damaged canaries are about to be restored. Called with the lock held.
  static void before_touching_tail(Address /*data*/) {}

  /// The current task has been given an id. Called with the lock held.
  static void on_task_added() {}
  /// Brings the name of a live task up to date, where names change. Called with the lock held.
  static void rename_task(Address /*handle*/, std::span<char> /*name*/) {}

  // For a host-based trace. Its clock is `std::uint64_t uptime_us()` if the port has that, as one
  // with two cores must, and otherwise `cycles()`. Either is read with the lock held.

  /// 1 or 2.
  static constexpr std::uint32_t core_count = 1;
  /// The number of the interrupt being served; negative in a task, or if the port cannot tell.
  /// Called with and without the lock.
  static int current_interrupt() { return -1; }
  /// Whether other tasks and interrupts can run while the caller waits. Called without the lock.
  static bool can_wait() { return true; }
  /// Lets other tasks run, those of lower priority too.
  static void wait_briefly() {}
  /// Where the trace goes unless the program says: to a file if so, and otherwise to this link.
  static constexpr bool traces_to_file = false;
  static TraceLink default_trace_link() { return {}; }
  /// Opening a file closes the one before. It gives no `write`, and keeps that one, if it fails.
  static constexpr bool has_trace_files = false;
  static const char* default_trace_path() { return "heap.svdat"; }
  static TraceLink open_trace_file(const char* /*path*/) { return {}; }

  // For a port that lets a tool watch the heap. The types of some arguments depend on the port.

  /// What a Call remembers of a request, once that has been adjusted.
  struct RequestNote {
    void set(const Request& /*request*/) {}
  };
  /// Called with the lock held.
  static void on_allocated(const BlockEvent& /*event*/, const auto& /*call*/) {}
  static void on_freed(const BlockEvent& /*event*/, const auto& /*call*/) {}
  /// The program has learnt how much of a block it may use.
  static void on_size_told(Address /*data*/, std::size_t /*size*/) {}
  static void on_trace_buffer(Range /*buffer*/) {}
  /// Called for every fault, printed or not. The second follows a reported one, unless that ends
  /// the program.
  static void on_fault(const Fault& /*fault*/, const auto& /*origin*/, auto /*occasion*/) {}
  static void on_fault_handled() {}
  /// Whether the tool wants this request to fail.
  static bool is_told_to_fail(std::size_t /*size*/, const auto& /*origin*/) { return false; }
  /// Called before the failure callback.
  static void on_failure(const Request& /*request*/, const auto& /*origin*/) {}
};

}  // namespace heapvet
