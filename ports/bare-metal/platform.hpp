// The library on a chip with no operating system.
#pragma once

#include "heapvet_bare_metal.h"
#include "ports/bare-metal/console.hpp"
#include "ports/bare-metal/cpu.hpp"

namespace heapvet {

struct Platform : CpuPlatform {
  /// The main program is one task, and each interrupt that the CPU tells apart is another.
  [[gnu::always_inline]] static Address current_task() { return Cpu::interrupt() + 1; }
  static const char* current_task_name();

  static std::uint64_t uptime_ms() { return heapvet_uptime_ms(); }

  static void write(Channel channel, std::string_view text) { bare_metal::write(channel, text); }
  [[noreturn]] static void abort(const char* message) { bare_metal::abort(message); }
};

}  // namespace heapvet
