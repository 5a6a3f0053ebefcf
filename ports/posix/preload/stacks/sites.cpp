#include "ports/posix/preload/stacks/sites.hpp"

#include <algorithm>
#include <array>
#include <atomic>
#include <cstdint>
#include <span>

#include "ports/posix/preload/profile/counting.hpp"
#include "ports/posix/preload/stacks/modules.hpp"
#include "ports/posix/preload/system/journal_writer.hpp"
#include "ports/posix/preload/system/symbols.hpp"
#include "ports/posix/preload/system/tasks.hpp"
#include "ports/posix/preload/system/thread.hpp"
#include "ports/posix/preload/system/zone.hpp"
#include "runtime/sites/site_table.hpp"

namespace heapvet::preload::sites {
namespace {

using modules::ModuleId;

static_assert(address_bits + modules::id_bits < word_bits);

constexpr std::size_t capacity = std::size_t{1} << id_bits;

/// Mapped as it fills, as the program may limit its address space.
constinit Zone frame_zone;

constinit SiteTable<std::uint32_t> table;
constinit std::span<journal::RecordId> records;
/// Where the memo has each site.
constinit std::span<std::atomic<std::uint32_t>> trail_places;
constinit std::array<journal::Frame, journal::max_frames> scratch_frames{};

/// A frame names its module only once that has been unloaded.
ModuleId module_of(Address frame) {
  const auto unloaded = static_cast<ModuleId>((frame & ~exact_frame) >> address_bits);
  return unloaded != ModuleId::none ? unloaded : modules::find(frame & address_mask);
}

bool make_room_for(std::size_t site_count, std::size_t depth) {
  return frame_zone.ensure(site_count * depth * sizeof(Address)) &&
         ledger.make_room_for(site_count);
}

[[gnu::noinline]] SiteId add(Frames stack) {
  const Locked locked;
  for (const Address frame : stack) {
    module_of(frame);
  }
  return make_room_for(table.count() + 1, table.depth()) ? table.add(stack) : SiteId::other;
}

}  // namespace

bool start(std::size_t depth) {
  depth = std::clamp<std::size_t>(depth, 1, journal::max_frames);
  const auto index = make_table<std::uint32_t>(2 * capacity);
  records = make_table<journal::RecordId>(capacity);
  trail_places = make_table<std::atomic<std::uint32_t>>(capacity);
  if (index.empty() || records.empty() || trail_places.empty() || !make_room_for(1, depth)) {
    return false;
  }
  table.attach(index,
               {static_cast<Address*>(pointer_to(frame_zone.range().start)), capacity * depth},
               depth);
  return true;
}

SiteId capture_anew(const Origin& origin, StackMemo::Hint& hint) {
  // Clearing it would cost more than filling it.
  std::array<Address, journal::max_frames> frames;
  Trail trail{origin.stack_pointer};
  const Frames stack{frames.data(), unwind(origin, {frames.data(), table.depth()}, trail)};
  const std::optional<SiteId> known = table.find(stack);
  // Many stacks come only once, and are not worth a trail.
  if (!known) {
    return add(stack);
  }
  if (*known != SiteId::other && trail.is_whole()) {
    std::atomic<std::uint32_t>& place = trail_places[static_cast<std::size_t>(*known)];
    if (!memo.is_current(place.load()) && !memo.is_full()) {
      const Locked locked;
      place.store(memo.add(origin, trail, *known));
    }
    hint.store(place.load(), std::memory_order_release);
  }
  return *known;
}

SiteId capture_from(const Origin& origin, Address caller) {
  constexpr std::size_t most_skipped = 32;
  std::array<Address, most_skipped + journal::max_frames> frames;
  const Frames all{frames.data(), unwind(origin, {frames.data(), most_skipped + table.depth()})};
  const Frames rest{std::ranges::find(all, caller), all.end()};
  const Frames stack =
      rest.empty() ? Frames{&caller, 1} : rest.first(std::min(rest.size(), table.depth()));
  const std::optional<SiteId> known = table.find(stack);
  return known ? *known : add(stack);
}

SiteId capture_one(Address frame) {
  return add({&frame, 1});
}

std::size_t count() {
  return table.count();
}

void start_generation() {
  table.start_generation();
  memo.forget();
}

bool is_inherited(SiteId site) {
  return !table.is_current(site);
}

void note_freed_by_linker(const void* pointer) {
  const std::optional<modules::Unloaded> unloaded = modules::note_freed_by_linker(pointer);
  if (!unloaded) {
    return;
  }
  forget_unwind_rules(unloaded->code);
  memo.forget();
  const Address mark = static_cast<Address>(unloaded->module) << address_bits;
  for (std::size_t site = 1; site != table.count(); ++site) {
    table.rewrite(static_cast<SiteId>(site), [&](Address frame) {
      return unloaded->code.contains(frame & ~exact_frame) ? frame | mark : frame;
    });
  }
}

journal::RecordId record_of(SiteId site) {
  journal::RecordId& record = records[static_cast<std::size_t>(site)];
  if (record == journal::RecordId::none) {
    std::size_t length = 0;
    for (const Address frame : table.stack_of(site)) {
      if (!own_image().contains(frame & ~exact_frame)) {
        scratch_frames[length++] = {frame & address_mask, modules::record_of(module_of(frame)),
                                    (frame & exact_frame) != 0 ? 1U : 0U};
      }
    }
    const journal::Stack stack{site == SiteId::other ? 1U : 0U, journal::GuardAnswer::none};
    record = journal_writer::id_of(
        journal_writer::append(stack, std::as_bytes(std::span{scratch_frames}.first(length))));
  }
  return record;
}

bool has_record(SiteId site) {
  return records[static_cast<std::size_t>(site)] != journal::RecordId::none;
}

journal::Actor record_of(Actor actor) {
  return {record_of(actor.site), tasks::name_of(actor.task)};
}

}  // namespace heapvet::preload::sites
