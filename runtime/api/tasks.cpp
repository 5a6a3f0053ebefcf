// Tasks come and go.
#include "heapvet.h"
#include "runtime/api/aids.hpp"

namespace heapvet {

TaskId add_current_task() {
  if constexpr (options::has_tasks) {
    const Address handle = Platform::current_task();
    const TaskId id = the_tasks.add(handle, [](TaskId holder) {
      if constexpr (options::tracks_tasks) {
        return the_accounts[holder].usage.bytes != 0;
      }
      return the_tasks.blocks_of(holder) != 0;
    });
    auto& stored = the_tasks[id].name;
    // Others may be reading the shared name without the lock.
    if (id == Tasks::others && stored[0] != '\0') {
      return id;
    }
    const char* name = "(others)";
    if (id != Tasks::others) {
      name = handle == 0 ? "Pre-scheduler" : Platform::current_task_name();
      if constexpr (options::tracks_tasks) {
        the_accounts.close(id);
      }
      Platform::on_task_added();
    }
    std::size_t length = 0;
    for (; name != nullptr && name[length] != '\0' && length + 1 != stored.size(); ++length) {
      stored[length] = name[length];
    }
    stored[length] = '\0';
    return id;
  }
  return TaskId::unknown;
}

void delete_other_tasks() {
  if constexpr (options::has_tasks) {
    for (std::size_t index = 1; index != Tasks::capacity; ++index) {
      const auto id = static_cast<TaskId>(index);
      const Address handle = the_tasks[id].handle;
      if (handle != 0 && handle != Platform::current_task() && the_tasks.find(handle) == id) {
        the_tasks.mark_deleted(id);
      }
    }
  }
}

#if defined(CONFIG_HEAPVET_TASK_COUNT)
Tasks::Task& named_task(TaskId id) {
  Tasks::Task& task = the_tasks[id];
  if (task.state == Tasks::State::alive && id != Tasks::others && task.handle != 0) {
    Platform::rename_task(task.handle, task.name);
  }
  return task;
}
#endif

}  // namespace heapvet

void heapvet_task_deleted(const void* handle) {
  using namespace heapvet;
  if constexpr (options::has_tasks) {
    const Locked locked;
    const TaskId id = the_tasks.find(address_of(handle));
    if (id != TaskId::unknown && handle != nullptr) {
      named_task(id);
      the_tasks.mark_deleted(id);
    }
  }
}
