#include "ports/posix/preload/memory/arena.hpp"

#include <algorithm>

#include "ports/posix/preload/memory/fault_log.hpp"
#include "ports/posix/preload/memory/poison.hpp"

namespace heapvet::preload {
namespace {

/// Each repair walks the arena, so a program that does nothing but destroy it is ended.
constexpr std::size_t most_repairs = 1000;

constinit std::size_t repairs = 0;

}  // namespace

constinit Arena the_arena;

void ArenaPort::report(const Fault& fault, Call& call) {
  journal::Fault record = fault_log::describe(fault, call.occasion());
  if (fault.kind == FaultKind::invalid_free) {
    if (const std::optional<journal::FaultKind> kind = poison_kind(fault.address)) {
      record.kind = *kind;
      record.evidence = journal::Evidence::poison_pointer;
      blame_likely_block(record, {}, call.origin());
    }
  }
  record.detected = sites::record_of(call.actor());
  record.released_as = fault_log::journal_family(call.family());
  fault_log::write(record);
  const bool needed_repair = fault.reaches_next_block || fault.block_is_inferred ||
                             fault.kind == FaultKind::heap_structure;
  if (needed_repair && ++repairs == most_repairs) {
    journal_writer::report_problem(journal::ProblemKind::too_many_faults);
    kernel(SYS_exit_group, 1);
  }
}

/// Blocks have long left the cache when they leave the quarantine, so they are fetched ahead of
/// time, and then what merging them with free neighbours will touch.
void ArenaPort::prefetch_evictions() {
  constexpr std::size_t blocks_ahead = 12;
  constexpr std::size_t neighbours_ahead = 5;
  const auto& quarantine = the_arena.state().quarantine;
  if (quarantine.count() <= blocks_ahead) {
    return;
  }
  const Range later = quarantine[blocks_ahead];
  for (const Address at :
       {later.start - word_bytes, later.start + 56, later.end - 40, later.end + 16}) {
    prefetch(at);
  }
  const Range sooner = quarantine[neighbours_ahead];
  const Range arena = the_arena.port().zone.range();
  for (const Address link :
       {sooner.start - word_bytes, sooner.end + word_bytes, sooner.end + 2 * word_bytes}) {
    if (arena.contains(link) && arena.contains(load(link))) {
      prefetch(load(link));
    }
  }
}

std::size_t ArenaPort::grow(std::size_t bytes) {
  // New memory is filled at once, so a small program is given little. A larger one gets huge pages,
  // since the quarantine spreads its blocks over many.
  constexpr std::size_t small_step_bytes = std::size_t{64} << 10;
  constexpr std::size_t huge_page_bytes = std::size_t{2} << 20;
  const std::size_t size = zone.range().size();
  const std::size_t wanted = size + std::max<std::size_t>(bytes, 1);
  const bool is_large = wanted > huge_page_bytes;
  const std::size_t granted =
      align_up(wanted, is_large ? huge_page_bytes : small_step_bytes) - size;
  const Address start =
      births.ensure((size + granted) / least_block_bytes) ? zone.extend(granted) : 0;
  if (start == 0) {
    return 0;
  }
  if (is_large) {
    kernel(SYS_madvise, start, granted, MADV_HUGEPAGE);
  }
  kernel(SYS_madvise, start, granted, MADV_POPULATE_WRITE);
  return granted;
}

bool start_arena(std::size_t quarantine_bytes) {
  ArenaPort& port = the_arena.port();
  if (port.grow(0) == 0 ||
      the_arena.add_region(port.zone.range(), {any_memory}, Zone::max_bytes) == nullptr) {
    return false;
  }
  the_arena.state().quarantine.set_limit(quarantine_bytes);
  port.spares.start(the_arena.state().pools->region.blocks().start, quarantine_bytes / 2);
  return true;
}

}  // namespace heapvet::preload
