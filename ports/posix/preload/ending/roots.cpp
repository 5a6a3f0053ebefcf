#include "ports/posix/preload/ending/roots.hpp"

#include <algorithm>

#include "ports/posix/preload/guard/guard.hpp"
#include "ports/posix/preload/memory/process_heap.hpp"
#include "ports/posix/preload/system/journal_writer.hpp"
#include "ports/posix/preload/system/memory_map.hpp"
#include "ports/posix/preload/system/symbols.hpp"

namespace heapvet::preload {
namespace {

using journal::ProblemKind;

constexpr std::size_t cached_pages = 4096;

/// Reading a device's memory can have effects.
bool is_device(const Mapping& mapping) {
  return mapping.name.starts_with("/dev/") && !mapping.name.starts_with("/dev/zero") &&
         !mapping.name.starts_with("/dev/shm/");
}

/// glibc's control block points to itself twice, and holds the process's stack protector value.
bool is_control_block(Address at) {
  constexpr std::size_t second_self_offset = 0x10;
  constexpr std::size_t protector_offset = 0x28;
  return load(at) == at && load(at + second_self_offset) == at &&
         load(at + protector_offset) == load(own_control_block() + protector_offset);
}

}  // namespace

std::optional<ProblemKind> Roots::find(const ThreadContext& self,
                                       std::span<const ThreadContext> others,
                                       std::span<const Range> library_memory) {
  page_entries_ = make_table<std::uint64_t>(cached_pages);
  if (const std::optional<ProblemKind> problem = read_areas()) {
    return problem;
  }
  if (page_entries_.empty() || !find_exclusions(self, library_memory) ||
      !roots_.reserve(2 * areas_.size() + exclusions_.size())) {
    return ProblemKind::scan_out_of_memory;
  }
  for (const Area& area : areas_) {
    if (area.may_be_root) {
      add_root({dead_stack_in(area, self, others).end, area.range.end});
    }
  }
  return std::nullopt;
}

std::optional<ProblemKind> Roots::read_areas() {
  std::size_t count = 0;
  for (MemoryMapReader reader; reader.next();) {
    ++count;
  }
  if (count == 0) {
    return ProblemKind::roots_unreadable;
  }
  if (!areas_.reserve(count + 8)) {
    return ProblemKind::scan_out_of_memory;
  }
  Area before;
  MemoryMapReader reader;
  while (const std::optional<Mapping> mapping = reader.next()) {
    // Without the page map, a shared file that has shrunk could not be told from one that has not.
    const bool is_safe = !is_device(*mapping) && (!mapping->is_shared || page_map_.is_open());
    before = {mapping->range, mapping->is_readable,
              mapping->is_readable && mapping->is_writable && is_safe, mapping->name == "[stack]",
              !before.is_readable && before.range.end == mapping->range.start};
    areas_.push(before);
  }
  return std::nullopt;
}

bool Roots::find_exclusions(const ThreadContext& self, std::span<const Range> library_memory) {
  const std::span<const PagedBlock> paged = process_heap::paged_blocks().all();
  if (!exclusions_.reserve(paged.size() + library_memory.size() + all_zones().size() + 3)) {
    return false;
  }
  for (const PagedBlock& block : paged) {
    exclusions_.push(block.mapping);
  }
  for (const Range memory : library_memory) {
    exclusions_.push(memory);
  }
  for (const Zone* zone : all_zones()) {
    exclusions_.push(zone->range());
  }
  exclusions_.push(journal_writer::mapping());
  exclusions_.push(own_image());
  // This very scan may be running on the signal stack.
  stack_t signal_stack{};
  kernel(SYS_sigaltstack, nullptr, &signal_stack);
  if ((signal_stack.ss_flags & SS_ONSTACK) != 0) {
    const Range stack{address_of(signal_stack.ss_sp),
                      address_of(signal_stack.ss_sp) + signal_stack.ss_size};
    exclusions_.push({stack.start, stack.contains(self.live_stack) ? self.live_stack : stack.end});
  }
  std::sort(exclusions_.begin(), exclusions_.end(),
            [](Range a, Range b) { return a.start < b.start; });
  // One may lie inside another. It takes on the outer one's end, so that the ends are in order too.
  Address end = 0;
  for (Range& exclusion : exclusions_) {
    exclusion.end = end = std::max(end, exclusion.end);
  }
  return true;
}

/// Always starts where the area does. glibc keeps the stacks of ended threads for reuse, and of
/// those only the control block is alive.
Range Roots::dead_stack_in(const Area& area, const ThreadContext& self,
                           std::span<const ThreadContext> others) {
  const Range none{area.range.start, area.range.start};
  const Address control_block = area.is_guarded ? control_block_in(area.range) : 0;
  if (!area.is_main_stack && control_block == 0) {
    return none;
  }
  const Range stack{area.range.start, area.is_main_stack ? area.range.end : control_block};
  std::optional<Range> dead;
  bool has_owner = area.is_main_stack;
  const auto consider = [&](const ThreadContext& thread) {
    has_owner = has_owner || thread.control_block == control_block;
    if (stack.contains(thread.live_stack) && (!dead || thread.live_stack < dead->end)) {
      dead = {stack.start, thread.live_stack};
    }
  };
  consider(self);
  std::for_each(others.begin(), others.end(), consider);
  // An owner that is on another stack for now, or has overflowed this one, may need all of it.
  return dead.value_or(has_owner ? none : stack);
}

Address Roots::control_block_in(Range stack) {
  constexpr std::size_t alignment = 64;
  if (process_heap::paged_blocks().find(stack.start) != nullptr ||
      guard::slots().range().contains(stack.start)) {
    return 0;
  }
  Address found = 0;
  for_each_touched_part(stack, [&](Range part) {
    for (Address at = part.start; at < part.end && found == 0; at += alignment) {
      found = is_control_block(at) ? at : 0;
    }
  });
  return found;
}

void Roots::add_root(Range range) {
  const Range* first = std::partition_point(exclusions_.begin(), exclusions_.end(),
                                            [&](Range other) { return other.end <= range.start; });
  for (; first != exclusions_.end() && first->start < range.end; ++first) {
    if (first->start > range.start) {
      roots_.push({range.start, first->start});
    }
    range.start = std::max(range.start, first->end);
  }
  if (range.start < range.end) {
    roots_.push(range);
  }
}

Range Roots::next_touched_part(Range range) {
  const Area* area = std::partition_point(areas_.begin(), areas_.end(), [&](const Area& other) {
    return other.range.end <= range.start;
  });
  for (; area != areas_.end() && area->range.start < range.end; ++area) {
    const Address end = std::min(range.end, area->range.end);
    Address start = area->is_readable ? std::max(range.start, area->range.start) : end;
    while (start < end && !is_touched(start)) {
      start = align_down(start, page_bytes) + page_bytes;
    }
    Address part_end = start;
    while (part_end < end && is_touched(part_end)) {
      part_end = align_down(part_end, page_bytes) + page_bytes;
    }
    if (start < end) {
      return {start, std::min(part_end, end)};
    }
  }
  return {range.end, range.end};
}

bool Roots::is_touched(Address page) {
  if (!cached_.contains(page)) {
    const std::size_t first = page / page_bytes;
    // Small mappings are the rule, and a long read is worth its cost only in a large one.
    const std::size_t count = page - cached_.end < page_bytes ? page_entries_.size() : 64;
    const long bytes = kernel(SYS_pread64, page_map_.descriptor(), page_entries_.data(),
                              count * sizeof(std::uint64_t), first * sizeof(std::uint64_t));
    if (bytes <= 0) {
      return true;
    }
    const std::size_t pages = static_cast<std::size_t>(bytes) / sizeof(std::uint64_t);
    cached_ = {first * page_bytes, (first + pages) * page_bytes};
  }
  const std::uint64_t entry = page_entries_[(page - cached_.start) / page_bytes];
  constexpr std::uint64_t present_or_swapped = std::uint64_t{3} << 62;
  constexpr std::uint64_t guard_marker = std::uint64_t{1} << 58;
  return (entry & present_or_swapped) != 0 && (entry & guard_marker) == 0;
}

}  // namespace heapvet::preload
