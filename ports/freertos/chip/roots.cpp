// Where tasks keep their pointers. The kernel saves a waiting task's registers on its stack.
#include "ports/bare-metal/static_roots.hpp"
#include "ports/freertos/tasks.hpp"
#include "runtime/api/platform.hpp"

namespace heapvet {
namespace {

/// With the search's own stack pointer, if it is the task that searches.
freertos::TaskStack stack_in_slot(std::size_t slot, Address stack_pointer) {
  const Locked locked;
  freertos::TaskStack stack = freertos::task_stack(slot);
  if (stack.memory.contains(stack_pointer)) {
    stack.saved_pointer = stack_pointer;
  } else if (!stack.memory.contains(stack.saved_pointer)) {
    stack.saved_pointer = stack.memory.start;
  }
  return stack;
}

bool has_unlisted_tasks() {
  const Locked locked;
  return freertos::tasks_without_slot() != 0;
}

}  // namespace

const char* roots::visit_all(Address stack_pointer, Visit visit) {
  if (Platform::current_interrupt() >= 0) {
    return "it was called in an interrupt";
  }
  if (has_unlisted_tasks()) {
    return "there are more tasks than configHEAPVET_MAX_TASKS";
  }
  for (std::size_t slot = 0; slot != freertos::task_slots; ++slot) {
    const freertos::TaskStack stack = stack_in_slot(slot, stack_pointer);
    visit({stack.saved_pointer, stack.memory.end});
  }
  const char* obstacle = bare_metal::visit_static_data(visit);
  // The scheduler never returns to `main`, and may reuse its stack.
  return obstacle != nullptr || freertos::running_task() != nullptr
             ? obstacle
             : bare_metal::visit_main_stack(stack_pointer, visit);
}

Range roots::dead_stack_around(Address at, Address stack_pointer) {
  for (std::size_t slot = 0; slot != freertos::task_slots; ++slot) {
    const freertos::TaskStack stack = stack_in_slot(slot, stack_pointer);
    if (const Range dead{stack.memory.start, stack.saved_pointer}; dead.contains(at)) {
      return dead;
    }
  }
  return {};
}

}  // namespace heapvet
