// What the kernel knows of tasks and time. Unless it says otherwise, a function here enters no
// critical section of the kernel, and so may be used in an interrupt and with the lock held.
#pragma once

#include <cstddef>
#include <cstdint>

#include "ports/freertos/kernel.hpp"
#include "runtime/base/word.hpp"

namespace heapvet::freertos {

/// Null before the scheduler starts, when the kernel names the task that it would start with.
[[gnu::always_inline]] inline TaskHandle_t running_task() {
  return xTaskGetSchedulerState() != taskSCHEDULER_NOT_STARTED ? xTaskGetCurrentTaskHandle()
                                                               : nullptr;
}

// HEAPVET_TASK_CREATE checks which fields these are.
[[gnu::always_inline]] inline Range stack_of(const void* task) {
  const auto* record = static_cast<const StaticTask_t*>(task);
  return {address_of(record->pxDummy6), address_of(record->pxDummy8) + sizeof(StackType_t)};
}
inline Address saved_stack_pointer_of(const void* task) {
  return address_of(static_cast<const StaticTask_t*>(task)->pxDummy1);
}

/// A task that has deleted itself. The kernel names it as running until the next switch, but only
/// interrupts run meanwhile.
inline constinit const void* ending_task = nullptr;

/// Interrupts own their blocks as one task, with this handle.
inline Address interrupts_handle() {
  return address_of(&ending_task);
}

/// Milliseconds since the scheduler started, across overflows of the tick count.
[[nodiscard]] std::uint64_t uptime_ms();

/// Sleeps for a tick. Only for a task that may be preempted, or before the scheduler starts.
void let_others_run();

struct TaskStack {
  /// Null for a slot that holds no task.
  const void* task = nullptr;
  Range memory;
  /// Where the kernel saved its registers; what lies below is dead. Stale for the running task.
  Address saved_pointer = 0;
};

#if defined(configHEAPVET_MAX_TASKS)
inline constexpr std::size_t task_slots = configHEAPVET_MAX_TASKS;
#else
inline constexpr std::size_t task_slots = 32;
#endif

/// For a scan of all stacks: a task keeps its slot for life. The caller locks.
[[nodiscard]] TaskStack task_stack(std::size_t slot);

/// Live tasks that have no slot. A scan that misses their stacks must say so. The caller locks.
[[nodiscard]] std::size_t tasks_without_slot();

/// Counts every task as deleted, once the scheduler has ended.
void forget_tasks();

}  // namespace heapvet::freertos
