// The one test that every allocation makes on behalf of both the history and failure injection.
#pragma once

#include <atomic>
#include <cstddef>
#include <cstdint>

#include "ports/posix/preload/memory/call.hpp"
#include "ports/posix/preload/running/history.hpp"
#include "ports/posix/preload/running/injection.hpp"
#include "ports/posix/preload/system/journal_writer.hpp"

namespace heapvet::preload::checkpoint {

/// Stays 0 while allocations are being counted.
inline constinit std::atomic<std::uint64_t> due_ms = 0;

[[nodiscard]] inline bool is_due() {
  return journal_writer::clock_ms() >= due_ms.load(std::memory_order_relaxed);
}

[[gnu::noinline]] inline void take_samples() {
  const Locked locked;
  const std::uint64_t next_ms = history::catch_up();
  due_ms.store(injection::is_on() ? 0 : next_ms, std::memory_order_relaxed);
}

/// Whether the request is to fail. Call without the lock.
[[nodiscard, gnu::always_inline]] inline bool refuses(Call& call, std::size_t size) {
  if (!is_due()) [[likely]] {
    return false;
  }
  take_samples();
  return injection::is_on() && injection::fails(call.actor().site, call.origin(), size);
}

/// In a forked child. The caller locks.
inline void restart() {
  history::start();
  due_ms.store(0, std::memory_order_relaxed);
}

}  // namespace heapvet::preload::checkpoint
