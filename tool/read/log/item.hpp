#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "tool/model/device_events.hpp"

namespace heapvet::read::log {

enum class Kind : std::uint8_t {
  // heap_trace_dump
  dump_heading,
  old_dump_heading,
  record,
  record_tail,
  freed_by,
  dump_summary,
  dump_alive,
  dump_record_count,
  total_allocations,
  total_frees,
  dump_duplicates,
  dump_overflow,
  dump_list_corrupt,
  // Incidents
  corruption,
  assertion,
  allocation_callback,
  allocation_abort,
  abort,
  exception,
  exception_reason,
  task_watchdog,
  register_heading,
  xtensa_pc,
  riscv_pc,
  frame_pointer,
  fault_address,
  stack_row,
  backtrace,
  // The library's account of a fault
  fault,
  fault_bytes,
  fault_block,
  fault_accessed_by,
  fault_allocated_by,
  fault_freed_by,
  fault_noticed_by,
  fault_end,
  // heapvet_dump_sites
  sites_heading,
  site,
  sites_end,
  // heapvet_find_leaks and scopes
  scan_heading,
  scan_site,
  scan_end,
  scope_leak,
  check_refused,
  // The library's account of a failed request, or of a scope's peak
  failure,
  failure_room,
  failure_caller,
  failure_holder,
  failure_splitter,
  failure_hole,
  failure_end,
  scope_peak,
  scope_largest,
  // Listings
  summary_heading,
  summary_heap,
  summary_largest,
  summary_totals,
  raw_heap,
  raw_block,
  live_task_row,
  deleted_task_row,
  live_task_heading,
  deleted_task_heading,
  task_block,
  // Others
  decoded,
  inlined,
  elf_hash,
  boot,
  /// It began like one of the above, and is not.
  other,
};

/// One thing that the device printed, put together again from however many lines it was saved in.
struct Item {
  Kind kind = Kind::other;
  model::LineNumber line = 0;
  /// Nothing that its form requires is missing.
  bool is_whole = false;
  /// The number before its anchor, if that is sure.
  std::optional<std::uint64_t> leading_number{};
  /// Of a decoded line that starts like "#2".
  std::optional<std::uint8_t> frame_number{};
  /// In the order of the format, as far as they were read to their end.
  std::vector<std::uint64_t> numbers{};
  /// A name, a cause, a message or an expression.
  std::string words{};

  // Filled only by the forms that have them.
  std::string function{};
  std::string file{};
  std::vector<model::Address> callers{};
  std::vector<model::Address> freed_by{};
  model::MemoryType memory = model::MemoryType::unknown;
  model::Corruption::What damage = model::Corruption::What::structure;
  bool is_freed = false;
  /// The last of a call stack has fewer digits than an address, so it may be cut short.
  bool ends_in_short_address = false;
  /// The device qualified it, as with "probably".
  bool is_hedged = false;
  /// Whatever its form says: nothing can follow, or it breaks off in free text.
  bool is_closed = false;
  bool is_in_text = false;

  [[nodiscard]] std::optional<std::uint64_t> number(std::size_t index) const {
    return index < numbers.size() ? std::optional{numbers[index]} : std::nullopt;
  }

  [[nodiscard]] std::optional<std::uint32_t> word(std::size_t index) const {
    return index < numbers.size() ? std::optional{static_cast<std::uint32_t>(numbers[index])}
                                  : std::nullopt;
  }

  /// Keeps the memory, since an item is read for nearly every line.
  void clear() {
    numbers.clear();
    words.clear();
    function.clear();
    file.clear();
    callers.clear();
    freed_by.clear();
    memory = model::MemoryType::unknown;
    damage = model::Corruption::What::structure;
    is_freed = false;
    ends_in_short_address = false;
    is_hedged = false;
    is_closed = false;
    is_in_text = false;
  }
};

/// Of an item whose numbers are bytes and blocks.
inline std::optional<model::PrintedSite> site_in(const Item& item) {
  if (item.numbers.size() != 2) {
    return std::nullopt;
  }
  return model::PrintedSite{
      {item.numbers[0], item.numbers[1]}, item.callers, item.is_whole && item.callers.empty()};
}

}  // namespace heapvet::read::log
