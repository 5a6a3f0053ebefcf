#pragma once

#include <atomic>
#include <cstddef>
#include <cstdint>

#include "esp_heap_trace.h"
#include "runtime/trace/event.hpp"
#include "runtime/trace/record_store.hpp"

namespace heapvet {

/// Keeps a trace in the user's buffer. It starts as zeros. The caller locks, except to ask whether
/// a stack is wanted.
template <class Clock>
struct StandaloneTracer {
  static constexpr std::size_t depth = CONFIG_HEAP_TRACING_STACK_DEPTH;

  struct Figures {
    std::size_t allocations = 0;
    std::size_t frees = 0;
    std::size_t high_water_mark = 0;
    /// Frees that found no record.
    std::size_t misses = 0;
    bool has_overflowed = false;
  };

  std::atomic<TraceState> shared_state{};
  std::atomic<heap_trace_mode_t> shared_mode{};
  Figures figures;
  RecordStore records;

  [[nodiscard, gnu::always_inline]] TraceState state() const {
    return shared_state.load(std::memory_order_relaxed);
  }
  void set_state(TraceState state) { shared_state.store(state, std::memory_order_relaxed); }
  [[nodiscard, gnu::always_inline]] heap_trace_mode_t mode() const {
    return shared_mode.load(std::memory_order_relaxed);
  }

  [[nodiscard, gnu::always_inline]] bool wants_allocating_stack() const {
    return state() == TraceState::running;
  }
  [[nodiscard, gnu::always_inline]] bool wants_freeing_stack() const {
    return mode() == HEAP_TRACE_ALL && state() >= TraceState::frees_only;
  }

  [[gnu::always_inline]] void on_allocated(const TraceEvent& event) {
    if (state() != TraceState::running) {
      return;
    }
    if (records.is_full()) [[unlikely]] {
      records.remove_oldest();
      figures.has_overflowed = true;
    }
    Record& record = records.add(event.address);
    record.ccount = (Clock::cycles() & ~std::uint32_t{3}) | (Clock::core() & 1);
    record.size = event.size;
    for (std::size_t i = 0; i != depth; ++i) {
      record.alloced_by[i] = pointer_to(event.frames[i]);
    }
    ++figures.allocations;
    if (records.count() > figures.high_water_mark) {
      figures.high_water_mark = records.count();
    }
  }

  [[gnu::always_inline]] void on_freed(const TraceEvent& event) {
    if (state() < TraceState::frees_only) {
      return;
    }
    ++figures.frees;
    Record* record = records.unhash(event.address);
    if (record == nullptr) {
      ++figures.misses;
    } else if (mode() == HEAP_TRACE_LEAKS) {
      records.remove(*record);
    } else {
      record->freed = true;
      for (std::size_t i = 0; i != depth; ++i) {
        record->freed_by[i] = pointer_to(event.frames[i]);
      }
    }
  }

  /// There is nothing to send.
  [[gnu::always_inline]] void before_events() const {}
  [[gnu::always_inline]] void after_events() const {}
  [[gnu::always_inline]] static void before_exit() {}

  /// For a reader. `freed_by` means nothing until the block is freed, and is left stale until here.
  static void copy_out(const Record& record, Record& copy) {
    copy = record;
    for (std::size_t i = 0; i != depth && !record.freed; ++i) {
      copy.freed_by[i] = nullptr;
    }
  }
};

}  // namespace heapvet
