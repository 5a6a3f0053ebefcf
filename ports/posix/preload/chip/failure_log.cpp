#include "ports/posix/preload/chip/failure_log.hpp"

#include <algorithm>
#include <array>
#include <span>

#include "ports/posix/preload/profile/counting.hpp"
#include "ports/posix/preload/stacks/sites.hpp"
#include "ports/posix/preload/system/journal_writer.hpp"
#include "ports/posix/preload/system/zone.hpp"

namespace heapvet::preload::failure_log {
namespace {

constinit std::array<journal::Failure*, 4096> written{};
constinit std::size_t written_count = 0;
constinit std::uint64_t turns = 0;

struct Holding {
  Usage usage{};
  SiteId site = SiteId::other;
};

constinit std::span<Holding> holdings;

/// More than a report lists, since several stacks may turn out to be one site.
constinit std::array<journal::PeakSite, 256> holders{};

/// The sites that hold the most of the memory that has `caps`.
std::span<const journal::PeakSite> find_holders(std::uint32_t caps, const BlockTable& blocks) {
  if (holdings.size() < sites::count()) {
    holdings = make_table<Holding>(2 * sites::count());
  }
  if (holdings.empty()) {
    return {};
  }
  const std::span<Holding> used = holdings.first(sites::count());
  std::ranges::fill(used, Holding{});
  blocks.for_each([&](const ChipBlock& block) {
    if ((block.caps & caps) == caps) {
      Holding& holding = used[static_cast<std::size_t>(block.owner.site)];
      holding = {{holding.usage.bytes + block.size, holding.usage.blocks + 1}, block.owner.site};
    }
  });
  std::sort(used.begin(), used.end(),
            [](const Holding& a, const Holding& b) { return a.usage.bytes > b.usage.bytes; });
  std::size_t count = 0;
  for (; count != std::min(used.size(), holders.size()) && used[count].usage.bytes != 0; ++count) {
    const auto& [usage, site] = used[count];
    holders[count] = {usage.bytes, usage.blocks, sites::record_of(site), 0};
  }
  return std::span{holders}.first(count);
}

}  // namespace

const journal::Failure* write(journal::Failure failure, Actor asker, const BlockTable& blocks) {
  failure.asked = sites::record_of(asker);
  failure.count = 1;
  failure.last_turn = ++turns;
  failure.last_heap_events = *journal_writer::heap_events;
  for (journal::Failure* earlier : std::span{written}.first(written_count)) {
    if (earlier->asked.stack == failure.asked.stack) {
      ++earlier->count;
      earlier->last_turn = failure.last_turn;
      earlier->last_heap_events = failure.last_heap_events;
      return nullptr;
    }
  }
  journal::Failure* record =
      journal_writer::append(failure, std::as_bytes(find_holders(failure.caps, blocks)));
  if (record != nullptr && written_count != written.size()) {
    written[written_count++] = record;
  }
  return record;
}

void forget() {
  written_count = 0;
}

}  // namespace heapvet::preload::failure_log
