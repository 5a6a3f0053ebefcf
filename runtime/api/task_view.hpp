// Task tracking's figures, copied out a piece at a time so that the lock is held briefly.
#pragma once

#include <cstddef>

#include "esp_heap_task_info.h"
#include "runtime/api/library.hpp"
#include "runtime/caps/block_walk.hpp"

namespace heapvet {

struct TaskView {
  TaskId id = TaskId::unknown;
  /// Its `heap_stat` is null.
  task_stat_t stat{};
  /// Some of its heaps are missing from the list.
  bool lacks_heaps = false;
};

/// Steps to the listed task with the next lower handle. A default view comes before the first.
[[nodiscard]] bool next_task(TaskView& view);

/// Null is the calling task. A live task wins over a deleted one that had the handle.
[[nodiscard]] bool find_task(TaskHandle_t handle, TaskView& view);

/// The task's `index`th heap, in order of first use. Its `alloc_stat` is null. Returns null if
/// there is none.
[[nodiscard]] const LibraryPool* heap_of_task(const TaskView& task, std::size_t index,
                                              heap_stat_t& stat);

/// Calls `visit` without the lock for each of the task's blocks in `pool`, in address order.
template <class Visit>
void visit_task_blocks(const TaskView& task, const LibraryPool& pool, Visit&& visit) {
  BlockWalk walk{the_heap.state(), pool};
  for (Extent extent; walk.next(extent);) {
    if (extent.is_live() && extent.owner.task == task.id) {
      visit(heap_task_block_t{task.stat.handle, pointer_to(extent.data.start),
                              static_cast<std::uint32_t>(extent.raw().size())});
    }
  }
}

}  // namespace heapvet
