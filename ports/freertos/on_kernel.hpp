// The library under FreeRTOS: the kernel's tasks and clock, on a chip or in its simulator.
#pragma once

#include <algorithm>
#include <atomic>
#include <cstddef>
#include <cstdint>

#include "ports/freertos/tasks.hpp"

namespace heapvet::freertos {

/// For vPortGetHeapStats, under the lock.
struct Counts {
  std::size_t allocations;
  std::size_t frees;
};
inline constinit Counts the_counts{};

inline constinit std::atomic<bool> is_prepared = false;
[[gnu::cold]] void set_up();

/// Keeps other tasks out and lets interrupts in. Where no task can come in, it does nothing.
template <class Machine>
class WithoutPreemption {
 public:
  WithoutPreemption() : suspends_(running_task() != nullptr && Machine::may_be_preempted()) {
    if (suspends_) {
      vTaskSuspendAll();
    }
  }
  ~WithoutPreemption() {
    if (suspends_) {
      (void)xTaskResumeAll();
    }
  }
  WithoutPreemption(const WithoutPreemption&) = delete;
  WithoutPreemption& operator=(const WithoutPreemption&) = delete;
  WithoutPreemption(WithoutPreemption&&) = delete;
  WithoutPreemption& operator=(WithoutPreemption&&) = delete;

 private:
  bool suspends_;
};

/// `Machine` is a platform without tasks, which also has:
///
///     void set_up_machine()
///     bool is_in_interrupt(TaskHandle_t running)
///     bool may_be_preempted()       in a task, and with interrupts on
template <class Machine>
struct OnKernel : Machine {
  static constexpr std::size_t malloc_alignment =
      std::max<std::size_t>(Machine::malloc_alignment, portBYTE_ALIGNMENT);
  static constexpr std::size_t task_name_bytes = configMAX_TASK_NAME_LEN;

  [[gnu::always_inline]] static void prepare() {
    if (!is_prepared.load(std::memory_order_relaxed)) [[unlikely]] {
      set_up();
    }
  }

  [[gnu::always_inline]] static Address current_task() {
    TaskHandle_t task = running_task();
    if (task != nullptr && (Machine::is_in_interrupt(task) || task == ending_task)) [[unlikely]] {
      return interrupts_handle();
    }
    return address_of(task);
  }
  static const char* current_task_name() {
    return current_task() == interrupts_handle() ? "(ISR)" : pcTaskGetName(running_task());
  }

  static std::uint64_t uptime_ms() { return freertos::uptime_ms(); }

  /// Before the scheduler starts, there is no task that could be kept from making room.
  static bool can_wait() {
    const BaseType_t state = xTaskGetSchedulerState();
    return state == taskSCHEDULER_NOT_STARTED ||
           (state == taskSCHEDULER_RUNNING && Machine::may_be_preempted());
  }
  static void wait_briefly() { let_others_run(); }

  [[gnu::always_inline]] static void on_allocated(const BlockEvent& event, const auto& call) {
    Machine::on_allocated(event, call);
    ++the_counts.allocations;
  }
  [[gnu::always_inline]] static void on_freed(const BlockEvent& event, const auto& call) {
    Machine::on_freed(event, call);
    ++the_counts.frees;
  }
};

}  // namespace heapvet::freertos
