#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <list>
#include <string>

#include "heapvet.h"
#include "tests/stress/model/configured.h"
#include "tests/stress/model/dice.hpp"
#include "tests/stress/model/reached.hpp"
#include "tests/stress/model/surroundings.hpp"

namespace heapvet::stress {

struct Task {
  std::string name;
  bool is_alive = true;
  /// It has been seen to have an entry of its own, which it keeps while it lives or holds a block.
  bool has_entry = false;
  std::size_t bytes = 0;
  std::size_t peak_bytes = 0;
};

/// The tasks, and what each holds. A deleted task's handle goes to a new one.
class Tasks {
 public:
  Tasks() { switch_to(0); }

  /// Returns who is charged for the block.
  Task* on_allocated(Address data, std::size_t bytes) {
    Task* owner = current_;
    if (options.task_count != 0 && !owner->has_entry) {
      heapvet_block_t block{};
      REQUIRE(heapvet_find_block(pointer_to(data), &block));
      if (block.allocated_by.task != nullptr && block.allocated_by.task == others_.name) {
        // Two ids stand for "unknown" and "others".
        REQUIRE_THAT(count_with_claims(), >, options.task_count - 2);
        ++reached.full_tasks;
        owner = &others_;
      }
      expect_name(block.allocated_by.task, *owner);
      owner->has_entry = true;
    }
    owner->bytes += bytes;
    owner->peak_bytes = std::max(owner->peak_bytes, owner->bytes);
    return owner;
  }

  static void expect_name(const char* name, const Task& task) {
    REQUIRE(options.task_count != 0 ? name != nullptr && name == task.name : name == nullptr);
  }

  void operate(Dice& dice) {
    const std::size_t slot = dice.below(dice.one_in(2) ? 4 : slots_.size());
    if (dice.one_in(4) && slots_[slot] != nullptr) {
      CALL(heapvet_task_deleted, pointer_to(handle_of(slot)));
      slots_[slot]->is_alive = false;
      slots_[slot] = nullptr;
    }
    switch_to(slot);
  }

  void audit(std::size_t usable_bytes) {
    if (options.tracks_tasks) {
      static std::array<ListedTask, most_listed_tasks> listed;
      const auto end = listed.begin() + list_tasks(listed.data());
      const auto expect_listing = [&](const Task& task) {
        const auto entry = std::find_if(
            listed.begin(), end, [&](const ListedTask& some) { return some.name == task.name; });
        expect_entry(task, entry != end ? &*entry : nullptr);
      };
      std::for_each(tasks_.begin(), tasks_.end(), expect_listing);
      expect_listing(others_);
      REQUIRE_THAT(bytes_of_all_tasks(), ==, usable_bytes);
    }
    tasks_.remove_if([](const Task& task) { return !has_claim(task); });
  }

 private:
  static Address handle_of(std::size_t slot) { return 0x10000 + 0x158 * slot; }
  static bool has_claim(const Task& task) { return task.is_alive || task.bytes != 0; }

  static void expect_entry(const Task& task, const ListedTask* entry) {
    const bool may_be_listed = task.has_entry && (task.is_alive || options.lists_deleted_tasks);
    if (entry == nullptr) {
      REQUIRE(!may_be_listed || !has_claim(task));
      return;
    }
    REQUIRE(may_be_listed);
    REQUIRE_THAT(entry->is_alive, ==, task.is_alive);
    REQUIRE_THAT(entry->bytes, ==, task.bytes);
    REQUIRE_THAT(entry->peak_bytes, ==, task.peak_bytes);
    // Heaps may be missing from a task's list once the tasks have used four each, on average.
    REQUIRE_THAT(entry->bytes_in_heaps, <=, task.bytes);
    REQUIRE_THAT(entry->bytes_in_blocks, ==, entry->bytes_in_heaps);
  }

  [[nodiscard]] std::size_t count_with_claims() const {
    return static_cast<std::size_t>(std::count_if(tasks_.begin(), tasks_.end(), has_claim));
  }

  void switch_to(std::size_t slot) {
    if (slots_[slot] == nullptr) {
      slots_[slot] = &tasks_.emplace_back(Task{std::to_string(++created_)});
    }
    current_ = slots_[slot];
    surroundings.task_handle = handle_of(slot);
    surroundings.task_name = current_->name.c_str();
  }

  std::list<Task> tasks_;
  Task others_{"(others)"};
  std::array<Task*, 100> slots_{};
  Task* current_ = nullptr;
  std::size_t created_ = 0;
};

}  // namespace heapvet::stress
