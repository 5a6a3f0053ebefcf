#include "ports/posix/preload/stacks/sites.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <cstdint>
#include <span>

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

constinit SiteTable<std::uint32_t> table;
constinit std::span<journal::RecordId> records;
constinit std::array<journal::Frame, journal::max_frames> scratch_frames{};

/// A frame names its module only once that has been unloaded.
ModuleId module_of(Address frame) {
  const auto unloaded = static_cast<ModuleId>((frame & ~exact_frame) >> address_bits);
  return unloaded != ModuleId::none ? unloaded : modules::find(frame & address_mask);
}

[[gnu::noinline]] SiteId add(Frames stack) {
  const Locked locked;
  for (const Address frame : stack) {
    module_of(frame);
  }
  return table.add(stack);
}

}  // namespace

constinit PeakLedger ledger;

bool start(std::size_t depth) {
  depth = std::clamp<std::size_t>(depth, 1, journal::max_frames);
  const std::size_t bytes_per_site = depth * sizeof(Address) + sizeof(PeakLedger::Entry);
  const std::size_t capacity =
      std::min(std::size_t{1} << id_bits, std::bit_floor(address_space_share() / bytes_per_site));
  const auto index = make_table<std::uint32_t>(2 * capacity);
  const auto frames = make_table<Address>(capacity * depth);
  const auto usage = make_table<PeakLedger::Entry>(capacity);
  records = make_table<journal::RecordId>(capacity);
  table.attach(index, frames, depth);
  ledger.attach(usage);
  return !index.empty() && !frames.empty() && !usage.empty() && !records.empty();
}

SiteId capture(const Origin& origin) {
  // Clearing it would cost more than filling it.
  std::array<Address, journal::max_frames> frames;
  const Frames stack{frames.data(), unwind(origin, {frames.data(), table.depth()})};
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
    const journal::Stack stack{site == SiteId::other ? 1U : 0U, 0};
    record = journal_writer::id_of(
        journal_writer::append(stack, std::as_bytes(std::span{scratch_frames}.first(length))));
  }
  return record;
}

journal::Actor record_of(Actor actor) {
  return {record_of(actor.site), tasks::name_of(actor.task)};
}

}  // namespace heapvet::preload::sites
