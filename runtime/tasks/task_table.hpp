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

  struct alignas(2 * word_bytes) Task {
    Address handle;
    std::size_t blocks;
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

  /// `find` has failed. The caller names the task. Takes time in proportion to the capacity.
  [[nodiscard]] TaskId add(Address handle) {
    // Going round uses every id once before any is used again.
    for (std::size_t tries = 0; tries != Capacity - first_own_id; ++tries) {
      const std::size_t id = first_own_id + next_choice_;
      next_choice_ = id + 1 == Capacity ? 0 : next_choice_ + 1;
      Task& task = tasks_[id];
      if (task.state != State::alive && task.blocks == 0) {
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
  }

  /// Any id that fits an owner word is safe to ask for.
  [[nodiscard, gnu::always_inline]] Task& operator[](TaskId id) {
    return tasks_[static_cast<std::size_t>(id)];
  }

 private:
  static constexpr std::size_t first_own_id = 2;
  static_assert(std::has_single_bit(Capacity) && Capacity > first_own_id && Capacity <= 256);

  std::array<Task, Capacity> tasks_{};
  std::array<std::uint8_t, Capacity> buckets_{};
  std::size_t next_choice_ = 0;
};

}  // namespace heapvet
