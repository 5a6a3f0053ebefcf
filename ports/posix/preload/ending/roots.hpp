#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <span>

#include "ports/posix/preload/ending/thread_context.hpp"
#include "ports/posix/preload/system/kernel.hpp"
#include "ports/posix/preload/system/zone.hpp"
#include "protocol/journal.hpp"
#include "runtime/base/word.hpp"

namespace heapvet::preload {

/// The memory outside the heap in which the program may keep pointers: every writable mapping, so
/// that the pools of a garbage collector count too, less the dead parts of stacks and heapvet's
/// own.
class Roots {
 public:
  /// Other threads have stopped. Returns what went wrong, if anything.
  std::optional<journal::ProblemKind> find(const ThreadContext& self,
                                           std::span<const ThreadContext> others,
                                           std::span<const Range> library_memory);

  [[nodiscard]] std::span<const Range> ranges() const { return {roots_.begin(), roots_.end()}; }

  /// Calls `visit` with the parts of `range` that can be read and have ever been touched, so that
  /// large reservations cost next to nothing.
  template <class Visit>
  void for_each_touched_part(Range range, Visit&& visit) {
    while (range.start < range.end) {
      const Range part = next_touched_part(range);
      visit(part);
      range.start = part.end;
    }
  }

 private:
  struct Area {
    Range range;
    bool is_readable = false;
    bool may_be_root = false;
    bool is_main_stack = false;
    /// It follows pages without access, as a thread's stack does.
    bool is_guarded = false;
  };

  std::optional<journal::ProblemKind> read_areas();
  bool find_exclusions(const ThreadContext& self, std::span<const Range> library_memory);
  Range dead_stack_in(const Area& area, const ThreadContext& self,
                      std::span<const ThreadContext> others);
  Address control_block_in(Range stack);
  void add_root(Range range);

  /// Empty, at the end of `range`, if there is none.
  Range next_touched_part(Range range);
  bool is_touched(Address page);

  List<Area> areas_;
  List<Range> exclusions_;
  List<Range> roots_;
  File page_map_{"/proc/thread-self/pagemap"};
  /// The entries of `page_map_` for the pages of `cached_`.
  std::span<std::uint64_t> page_entries_;
  Range cached_;
};

}  // namespace heapvet::preload
