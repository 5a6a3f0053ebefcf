#pragma once

#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>

#include "runtime/base/actor.hpp"
#include "runtime/base/hash.hpp"
#include "runtime/base/word.hpp"

namespace heapvet {

/// Gives tasks the small ids that blocks carry. It starts as zeros; the caller locks.
///
/// A deleted task keeps its id and name until the table is full and its last block is gone.
template <std::size_t Capacity, std::size_t NameBytes>
class TaskTable {
 public:
  static constexpr std::size_t capacity = Capacity;
  /// Shared by the tasks that found the table full.
  static constexpr TaskId others{1};

  enum class State : std::uint8_t { unused, alive, deleted };

  struct Task {
    Address handle;
    std::array<char, NameBytes> name;
    State state;
    /// In its bucket; 0 ends the chain. Only live tasks are in one.
    std::uint8_t next;
  };

  /// TaskId::unknown unless a live task has that handle.
  [[nodiscard, gnu::always_inline]] TaskId find(Address handle) const {
    std::size_t id = buckets_[spread_nearby(handle, Capacity)];
    while (tasks_[id].handle != handle && id != 0)
      [[unlikely]] {
        id = tasks_[id].next;
      }
    return static_cast<TaskId>(id);
  }

  /// Makes `selected` the id of that task, and returns whether it has one. If not, it is `others`.
  /// Most calls come from the same task as the call before.
  [[nodiscard, gnu::always_inline]] bool select(Address handle) {
    if (selected_key_ == handle + 1) [[likely]] {
      return true;
    }
    const TaskId id = find(handle);
    selected_ = id != TaskId::unknown ? id : others;
    selected_key_ = id != TaskId::unknown ? handle + 1 : 0;
    return id != TaskId::unknown;
  }

  [[nodiscard, gnu::always_inline]] TaskId selected() const { return selected_; }

  /// `find` has failed. The caller names the task. Takes time in proportion to the capacity.
  template <class HoldsBlocks>
  [[nodiscard]] TaskId add(Address handle, HoldsBlocks&& holds_blocks) {
    // Going round uses every id once before any is used again.
    for (std::size_t tries = 0; tries != Capacity - first_own_id; ++tries) {
      const std::size_t id = first_own_id + next_choice_;
      next_choice_ = id + 1 == Capacity ? 0 : next_choice_ + 1;
      Task& task = tasks_[id];
      if (task.state != State::alive && !holds_blocks(static_cast<TaskId>(id))) {
        std::uint8_t& bucket = buckets_[spread_nearby(handle, Capacity)];
        task.handle = handle;
        task.state = State::alive;
        task.next = bucket;
        bucket = static_cast<std::uint8_t>(id);
        return static_cast<TaskId>(id);
      }
    }
    (*this)[others].handle = ~Address{0};
    (*this)[others].state = State::alive;
    return others;
  }

  /// `id` is what `find` gave.
  void mark_deleted(TaskId id) {
    Task& task = (*this)[id];
    std::uint8_t* link = &buckets_[spread_nearby(task.handle, Capacity)];
    while (TaskId{*link} != id) {
      link = &tasks_[*link].next;
    }
    *link = task.next;
    task.state = State::deleted;
    selected_key_ = 0;
  }

  /// For a caller that keeps no better account of what a task holds.
  [[nodiscard, gnu::always_inline]] std::size_t& blocks_of(TaskId id) {
    return blocks_[static_cast<std::size_t>(id)];
  }

  /// Any id that fits an owner word is safe to ask for.
  [[nodiscard, gnu::always_inline]] Task& operator[](TaskId id) {
    return tasks_[static_cast<std::size_t>(id)];
  }

 private:
  static constexpr std::size_t first_own_id = 2;
  static_assert(std::has_single_bit(Capacity) && Capacity > first_own_id && Capacity <= 256);

  /// One more than the handle of `selected_`, so that 0 is none.
  Address selected_key_ = 0;
  TaskId selected_ = TaskId::unknown;
  std::array<std::size_t, Capacity> blocks_{};
  std::array<Task, Capacity> tasks_{};
  std::array<std::uint8_t, Capacity> buckets_{};
  std::size_t next_choice_ = 0;
};

}  // namespace heapvet
