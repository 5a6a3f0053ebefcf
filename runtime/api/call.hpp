#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <span>

#include "heapvet.h"
#include "runtime/api/aids.hpp"
#include "runtime/api/platform.hpp"

namespace heapvet {

/// One call from the program into the library.
struct Call {
  static constexpr std::size_t site_depth = options::has_sites ? options::site_depth : 0;
  static constexpr std::size_t most_frames = std::max(site_depth, options::trace_depth);

  Origin origin;
  heapvet_occasion_t occasion;
  /// For the library's own blocks, which no aid or hook sees.
  bool is_private = false;
  /// A hurried call makes no call of its own. It gives up if its task has no id yet, unless it is
  /// being made again for what was `asked`.
  bool is_hurried = false;
  const Request* asked = nullptr;
  /// As the program asked. Set for a trace only.
  std::size_t size = 0;
  /// The block that a realloc is replacing. Set for a trace only.
  Address replaced = 0;
  [[no_unique_address]] Platform::RequestNote request;
  std::array<Address, most_frames> frames;

  [[gnu::always_inline]] Call(const Origin& from, heapvet_occasion_t during)
      : origin(from), occasion(during) {}

  /// Stacks are captured before the lock is taken, and no deeper than anything will store.
  [[gnu::always_inline]] void capture_stack(bool is_for_site, bool is_for_trace) {
    if (options::trace_depth != 0 && is_for_trace) {
      Platform::capture_stack(origin, std::span{frames});
      return;
    }
    const std::size_t depth = is_for_site ? site_depth : 0;
    if (depth != 0) {
      Platform::capture_stack(origin, std::span{frames}.first(depth));
    }
    // A trace may start before the lock is taken.
    if (options::trace_depth > depth) {
      for (std::size_t i = depth; i != most_frames; ++i) {
        frames[i] = 0;
      }
    }
  }

  /// Finds the task of a hurried call. False if it has no id yet. The caller locks.
  [[nodiscard, gnu::always_inline]] bool look_up() const {
    if constexpr (options::has_tasks) {
      return !is_hurried || the_tasks.select(Platform::current_task()) || asked != nullptr;
    }
    return true;
  }

  /// The caller locks.
  [[nodiscard, gnu::always_inline]] Actor actor() const {
    Actor actor;
    if constexpr (options::has_sites) {
      actor.site = the_sites.id_of(frames.data());
    }
    if constexpr (options::has_tasks) {
      if (is_hurried) {
        actor.task = the_tasks.selected();
      } else if (!(options::tracks_tasks && is_private)) {
        actor.task = current_task_id();
      }
    }
    return actor;
  }
};

}  // namespace heapvet
