#pragma once

#include <cstdint>

namespace heapvet {

/// Stands for a call stack in a SiteTable. `other` is shared by all that did not fit.
enum class SiteId : std::uint32_t { other = 0 };

/// Stands for a task or thread; the port gives them out.
enum class TaskId : std::uint32_t { unknown = 0 };

/// Who allocated or freed a block.
struct Actor {
  SiteId site = SiteId::other;
  TaskId task = TaskId::unknown;

  friend constexpr bool operator==(const Actor&, const Actor&) = default;
};

}  // namespace heapvet
