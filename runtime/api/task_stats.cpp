// Task tracking's figures as data.
#include <algorithm>
#include <span>

#include "runtime/api/allocation.hpp"
#include "runtime/api/task_view.hpp"

using namespace heapvet;

namespace {

/// The user's array, handed out in pieces.
template <class Item>
struct Room {
  Item* items;
  std::size_t capacity;
  std::size_t used = 0;

  [[nodiscard]] bool is_valid() const { return items != nullptr || capacity == 0; }

  /// Null if they do not fit, or there are none.
  Item* take(std::size_t count) {
    if (count == 0 || count > capacity - used) {
      return nullptr;
    }
    used += count;
    return items + used - count;
  }
};

struct Rooms {
  Room<heap_stat_t> heaps;
  Room<heap_task_block_t> blocks;

  template <class Stat>
  explicit Rooms(const Stat& stat)
      : heaps{stat.heap_stat_start, stat.heap_count},
        blocks{stat.alloc_stat_start, stat.alloc_count} {}

  [[nodiscard]] bool are_valid() const { return heaps.is_valid() && blocks.is_valid(); }

  template <class Stat>
  void report_use(Stat& stat) const {
    stat.heap_count = heaps.used;
    stat.alloc_count = blocks.used;
  }
};

void list_blocks(const TaskView& task, const LibraryPool& pool, heap_stat_t& heap, Rooms& rooms) {
  heap.alloc_stat = rooms.blocks.take(heap.alloc_count);
  if (heap.alloc_stat == nullptr) {
    return;
  }
  // Blocks may come and go during the walk.
  std::size_t count = 0;
  visit_task_blocks(task, pool, [&](const heap_task_block_t& block) {
    if (count != heap.alloc_count) {
      heap.alloc_stat[count++] = block;
    }
  });
  rooms.blocks.used -= heap.alloc_count - count;
  heap.alloc_count = count;
}

task_stat_t stat_with_lists(const TaskView& task, Rooms& rooms) {
  task_stat_t stat = task.stat;
  stat.heap_stat = rooms.heaps.take(stat.heap_count);
  for (std::size_t index = 0; stat.heap_stat != nullptr && index != stat.heap_count; ++index) {
    heap_stat_t& heap = stat.heap_stat[index];
    heap = {};
    if (const LibraryPool* pool = heap_of_task(task, index, heap)) {
      list_blocks(task, *pool, heap, rooms);
    }
  }
  return stat;
}

template <class Stat>
void count_lists(const TaskView& task, Stat& stat) {
  heap_stat_t heap;
  for (std::size_t index = 0; heap_of_task(task, index, heap) != nullptr; ++index) {
    ++stat.heap_count;
    stat.alloc_count += heap.alloc_count;
  }
}

template <class Item>
bool allocate_array(Item*& items, std::size_t count) {
  items = count != 0 ? static_cast<Item*>(allocate_privately(count * sizeof(Item))) : nullptr;
  return items != nullptr || count == 0;
}

template <class Item>
void free_array(Item*& items, std::size_t& count) {
  release_privately(items);
  items = nullptr;
  count = 0;
}

template <class Stat>
bool allocate_lists(Stat& stat) {
  return allocate_array(stat.heap_stat_start, stat.heap_count) &&
         allocate_array(stat.alloc_stat_start, stat.alloc_count);
}

template <class Stat>
void free_lists(Stat& stat) {
  free_array(stat.heap_stat_start, stat.heap_count);
  free_array(stat.alloc_stat_start, stat.alloc_count);
}

/// Which of the parameters' sets of capabilities a heap counts in.
std::size_t column_of(const LibraryPool& pool, const heap_task_info_params_t& params) {
  std::size_t column = 0;
  while (column != NUM_HEAP_TASK_CAPS && (pool.all_caps & static_cast<Caps>(params.mask[column])) !=
                                             static_cast<Caps>(params.caps[column])) {
    ++column;
  }
  return column;
}

void add_to_totals(heap_task_info_params_t& params, const heap_task_block_t& block,
                   std::size_t column) {
  heap_task_totals_t* end = params.totals + *params.num_totals;
  heap_task_totals_t* totals =
      std::ranges::find(params.totals, end, block.task, &heap_task_totals_t::task);
  if (totals == end) {
    if (*params.num_totals >= params.max_totals) {
      return;
    }
    *totals = {block.task, {}, {}};
    ++*params.num_totals;
  }
  totals->size[column] += block.size;
  ++totals->count[column];
}

TaskHandle_t handle_of(TaskId id) {
  const Locked locked;
  return static_cast<TaskHandle_t>(pointer_to(the_tasks[id].handle));
}

}  // namespace

size_t heap_caps_get_per_task_info(heap_task_info_params_t* params) {
  const bool has_totals = params->totals != nullptr && params->num_totals != nullptr;
  for (std::size_t index = 0; has_totals && index != *params->num_totals; ++index) {
    params->totals[index] = {params->totals[index].task, {}, {}};
  }
  Room<heap_task_block_t> blocks{params->blocks,
                                 params->blocks != nullptr ? params->max_blocks : 0};
  const std::span tasks{params->tasks, params->tasks != nullptr ? params->num_tasks : 0};
  for (const LibraryPool& pool : PoolsWith{0}) {
    const std::size_t column = column_of(pool, *params);
    BlockWalk walk{the_heap.state(), pool};
    for (Extent extent; column != NUM_HEAP_TASK_CAPS && walk.next(extent);) {
      if (!extent.is_live() || extent.owner.task == TaskId::unknown) {
        continue;
      }
      const heap_task_block_t block{handle_of(extent.owner.task), pointer_to(extent.data.start),
                                    static_cast<std::uint32_t>(extent.data.size())};
      if (has_totals) {
        add_to_totals(*params, block, column);
      }
      const bool is_asked = params->tasks == nullptr || std::ranges::count(tasks, block.task) != 0;
      if (heap_task_block_t* entry = is_asked ? blocks.take(1) : nullptr) {
        *entry = block;
      }
    }
  }
  return blocks.used;
}

esp_err_t heap_caps_get_all_task_stat(heap_all_tasks_stat_t* tasks_stat) {
  if (tasks_stat == nullptr) {
    return ESP_ERR_INVALID_ARG;
  }
  Room<task_stat_t> tasks{tasks_stat->stat_arr, tasks_stat->task_count};
  Rooms rooms{*tasks_stat};
  if (!tasks.is_valid() || !rooms.are_valid()) {
    return ESP_ERR_INVALID_ARG;
  }
  for (TaskView task; tasks.used != tasks.capacity && next_task(task);) {
    tasks.items[tasks.used++] = stat_with_lists(task, rooms);
  }
  tasks_stat->task_count = tasks.used;
  rooms.report_use(*tasks_stat);
  return ESP_OK;
}

esp_err_t heap_caps_get_single_task_stat(heap_single_task_stat_t* task_stat,
                                         TaskHandle_t task_handle) {
  if (task_stat == nullptr || !Rooms{*task_stat}.are_valid()) {
    return ESP_ERR_INVALID_ARG;
  }
  TaskView task;
  if (!find_task(task_handle, task)) {
    return ESP_FAIL;
  }
  Rooms rooms{*task_stat};
  task_stat->stat = stat_with_lists(task, rooms);
  rooms.report_use(*task_stat);
  return ESP_OK;
}

esp_err_t heap_caps_alloc_all_task_stat_arrays(heap_all_tasks_stat_t* tasks_stat) {
  if (tasks_stat == nullptr) {
    return ESP_ERR_INVALID_ARG;
  }
  *tasks_stat = {};
  for (TaskView task; next_task(task); ++tasks_stat->task_count) {
    count_lists(task, *tasks_stat);
  }
  if (allocate_array(tasks_stat->stat_arr, tasks_stat->task_count) && allocate_lists(*tasks_stat)) {
    return ESP_OK;
  }
  heap_caps_free_all_task_stat_arrays(tasks_stat);
  return ESP_FAIL;
}

esp_err_t heap_caps_alloc_single_task_stat_arrays(heap_single_task_stat_t* task_stat,
                                                  TaskHandle_t task_handle) {
  if (task_stat == nullptr) {
    return ESP_ERR_INVALID_ARG;
  }
  *task_stat = {};
  if (TaskView task; find_task(task_handle, task)) {
    count_lists(task, *task_stat);
  }
  if (allocate_lists(*task_stat)) {
    return ESP_OK;
  }
  free_lists(*task_stat);
  return ESP_FAIL;
}

void heap_caps_free_all_task_stat_arrays(heap_all_tasks_stat_t* tasks_stat) {
  if (tasks_stat != nullptr) {
    free_array(tasks_stat->stat_arr, tasks_stat->task_count);
    free_lists(*tasks_stat);
  }
}

void heap_caps_free_single_task_stat_arrays(heap_single_task_stat_t* task_stat) {
  if (task_stat != nullptr) {
    free_lists(*task_stat);
  }
}
