#include "ports/posix/preload/profile/map_writer.hpp"

#include <algorithm>

#include "ports/posix/preload/profile/counting.hpp"
#include "ports/posix/preload/stacks/sites.hpp"

namespace heapvet::preload {
namespace {

using journal::Span;
using journal::SpanState;

constexpr std::size_t most_unmerged_blocks = 16384;
/// Merging leaves at most twice as many spans.
constexpr std::size_t merged_parts = 2048;

constinit GrowingTable<Span> spans;

/// The merged span is used if any of it is, and free only if all of it is.
void merge(Span& lower, const Span& upper) {
  const Address start = lower.address;
  if (lower.state == upper.state) {
    lower.blocks += upper.blocks;
    lower.site = lower.site == upper.site ? lower.site : Span::no_owner;
    lower.task = lower.task == upper.task ? lower.task : Span::no_owner;
  } else if (lower.state == SpanState::free || upper.state == SpanState::used) {
    lower = upper;
  }
  lower.address = start;
  lower.size_bytes = upper.address + upper.size_bytes - start;
}

}  // namespace

MapWriter::MapWriter(const journal::Map& map, std::size_t block_count)
    : map_(map),
      small_bytes_(block_count > most_unmerged_blocks ? map.size_bytes / merged_parts : 0) {}

MapWriter::~MapWriter() {
  if (has_failed_ || !journal_writer::has_room_to_spare()) {
    return;
  }
  for (const Span& span : spans.first(count_)) {
    if (span.state == SpanState::used && span.site != Span::no_owner) {
      // The profile lists every site whose stack is in the journal.
      sites::record_of(static_cast<SiteId>(span.site - Ledger::first_site));
    }
  }
  journal_writer::append(map_, std::as_bytes(spans.first(count_)));
}

void MapWriter::add(Range range, SpanState state, Actor owner) {
  const bool has_owner = state == SpanState::used || state == SpanState::quarantined;
  const Span span{range.start,
                  range.size(),
                  1,
                  has_owner ? Ledger::owner_of(owner.site) : Span::no_owner,
                  has_owner ? Ledger::owner_of(owner.task) : Span::no_owner,
                  state};
  if (state == SpanState::free) {
    map_.largest_free_bytes = std::max(map_.largest_free_bytes, span.size_bytes);
  }
  if (!spans.ensure(count_ + 1)) {
    has_failed_ = true;
  } else if (count_ != 0 &&
             std::max(spans[count_ - 1].size_bytes, span.size_bytes) < small_bytes_) {
    merge(spans[count_ - 1], span);
  } else {
    spans[count_++] = span;
  }
}

}  // namespace heapvet::preload
