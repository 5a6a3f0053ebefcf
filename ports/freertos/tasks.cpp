#include "ports/freertos/tasks.hpp"

#include <algorithm>
#include <array>

#include "heapvet.h"
#include "runtime/api/aids.hpp"

namespace heapvet::freertos {
namespace {

constinit std::array<const void*, task_slots> live_tasks{};
constinit std::size_t unlisted_tasks = 0;

/// Returns false if no slot holds `from`.
bool replace_task(const void* from, const void* to) {
  auto* slot = std::ranges::find(live_tasks, from);
  if (slot == live_tasks.end()) {
    return false;
  }
  *slot = to;
  return true;
}

}  // namespace

std::uint64_t uptime_ms() {
  TimeOut_t now{};
  {
    const Locked locked;
    if (running_task() == nullptr) {
      return 0;
    }
    vTaskInternalSetTimeOutState(&now);
  }
  std::uint64_t ticks = now.xTimeOnEntering;
  if constexpr (sizeof(TickType_t) < sizeof ticks) {
    constexpr std::uint64_t period = std::uint64_t{static_cast<TickType_t>(-1)} + 1;
    ticks += period * static_cast<UBaseType_t>(now.xOverflowCount);
  }
  return (ticks - static_cast<TickType_t>(configINITIAL_TICK_COUNT)) * 1000 / (configTICK_RATE_HZ);
}

#if defined(CONFIG_HEAP_TRACING_TOHOST) && \
    (INCLUDE_vTaskDelay != 1 || INCLUDE_xTaskGetIdleTaskHandle != 1)
#error "A host-based trace needs INCLUDE_vTaskDelay and INCLUDE_xTaskGetIdleTaskHandle to be 1"
#endif

void let_others_run() {
  TaskHandle_t task = running_task();
  if (task == nullptr) {
    return;
  }
  // The idle task frees what deleted tasks leave, and must never block.
  if (task == xTaskGetIdleTaskHandle()) {
    taskYIELD();
  } else {
    vTaskDelay(1);
  }
}

TaskStack task_stack(std::size_t slot) {
  const void* task = live_tasks[slot];
  return task != nullptr ? TaskStack{task, stack_of(task), saved_stack_pointer_of(task)}
                         : TaskStack{};
}

std::size_t tasks_without_slot() {
  return unlisted_tasks;
}

void forget_tasks() {
  const Locked locked;
  delete_other_tasks();
  live_tasks = {};
  unlisted_tasks = 0;
}

}  // namespace heapvet::freertos

void heapvet_freertos_task_created(const void* task) {
  using namespace heapvet::freertos;
  // A restarted scheduler uses the records of static tasks again without deleting them.
  heapvet_task_deleted(task);
  const heapvet::Locked locked;
  if (ending_task == task) {
    ending_task = nullptr;
  }
  if (!replace_task(task, task) && !replace_task(nullptr, task)) {
    ++unlisted_tasks;
  }
}

void heapvet_freertos_task_deleted(const void* task) {
  using namespace heapvet::freertos;
  const heapvet::Locked locked;
  heapvet_task_deleted(task);
  if (task == running_task()) {
    ending_task = task;
  }
  if (!replace_task(task, nullptr) && unlisted_tasks != 0) {
    --unlisted_tasks;
  }
}
