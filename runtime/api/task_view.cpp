#include "runtime/api/task_view.hpp"

#include <utility>

namespace heapvet {
namespace {

/// A task that has only freed has an id too, for the quarantine.
bool is_listed(TaskId id) {
  return the_accounts[id].usage.peak_bytes != 0 &&
         (options::lists_deleted_tasks || the_tasks[id].state == Tasks::State::alive);
}

/// The caller locks.
void fill(TaskView& view, TaskId id) {
  static_assert(sizeof view.stat.name == Platform::task_name_bytes);
  const Tasks::Task& task = named_task(id);
  const Accounts::Account& account = the_accounts[id];
  view = {id, {}, account.lacks_shares};
  for (std::size_t i = 0; task.name[i] != '\0'; ++i) {
    view.stat.name[i] = task.name[i];
  }
  view.stat.handle = static_cast<TaskHandle_t>(pointer_to(task.handle));
  view.stat.is_alive = task.state == Tasks::State::alive;
  view.stat.overall_peak_usage = account.usage.peak_bytes;
  view.stat.overall_current_usage = account.usage.bytes;
  for (const Accounts::Share* share = account.shares; share != nullptr; share = share->next) {
    ++view.stat.heap_count;
  }
}

/// Of the listed tasks that pass `is_wanted`, the one with the highest handle and then id.
template <class Test>
bool view_highest(TaskView& view, Test&& is_wanted) {
  using Key = std::pair<Address, TaskId>;
  const Locked locked;
  Key highest{0, TaskId::unknown};
  for (std::size_t index = 1; index != Tasks::capacity; ++index) {
    const auto id = static_cast<TaskId>(index);
    const Key key{the_tasks[id].handle, id};
    if (is_listed(id) && key > highest && is_wanted(key)) {
      highest = key;
    }
  }
  if (highest.second != TaskId::unknown) {
    fill(view, highest.second);
  }
  return highest.second != TaskId::unknown;
}

}  // namespace

bool next_task(TaskView& view) {
  const std::pair last{address_of(view.stat.handle), view.id};
  return view_highest(view, [&](auto key) { return last.second == TaskId::unknown || key < last; });
}

bool find_task(TaskHandle_t handle, TaskView& view) {
  const Address wanted = handle != nullptr ? address_of(handle) : Platform::current_task();
  {
    const Locked locked;
    if (const TaskId id = the_tasks.find(wanted); id != TaskId::unknown) {
      fill(view, id);
      return is_listed(id);
    }
  }
  return view_highest(view, [&](auto key) { return key.first == wanted; });
}

const LibraryPool* heap_of_task(const TaskView& task, std::size_t index, heap_stat_t& stat) {
  const Locked locked;
  const Accounts::Share* share = the_accounts[task.id].shares;
  for (; share != nullptr && index != 0; --index) {
    share = share->next;
  }
  if (share == nullptr) {
    return nullptr;
  }
  const auto* pool = static_cast<const LibraryPool*>(pointer_to(share->pool));
  if (!pool->is_trusted()) {
    return nullptr;
  }
  stat = {pool->label.name,
          pool->all_caps,
          pool->memory.size(),
          share->usage.bytes,
          share->usage.peak_bytes,
          share->blocks,
          nullptr};
  return pool;
}

}  // namespace heapvet
