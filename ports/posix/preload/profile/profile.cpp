#include "ports/posix/preload/profile/profile.hpp"

#include <algorithm>
#include <cstdint>
#include <span>

#include "ports/posix/preload/chip/library_heap.hpp"
#include "ports/posix/preload/chip/limit.hpp"
#include "ports/posix/preload/guard/guard.hpp"
#include "ports/posix/preload/memory/process_heap.hpp"
#include "ports/posix/preload/profile/counting.hpp"
#include "ports/posix/preload/profile/map_writer.hpp"

namespace heapvet::preload::profile {
namespace {

/// Of sites, and of tasks. The tool has to name each stack, which takes time.
constexpr std::size_t most_ranked = 1024;
/// With the sites that a leak, a fault or a map names.
constexpr std::size_t most_listed = 8192;

constinit std::uint64_t forked_at = 0;

/// What is worked out for each owner at the end.
struct Summary {
  /// Of the live blocks whose birth is known.
  std::uint64_t births = 0;
  std::uint64_t dated_blocks = 0;
  float share = 0;
  bool is_listed = false;
};

void add_births(std::span<Summary> summaries) {
  const auto add = [&](Actor actor, std::uint64_t birth) {
    for (const std::uint32_t owner : {Ledger::owner_of(actor.site), Ledger::owner_of(actor.task)}) {
      summaries[owner].births += birth;
      ++summaries[owner].dated_blocks;
    }
  };
  if (ledger.time() <= UINT32_MAX) {
    process_heap::for_each_arena_block([&](const OwnedBlock& owned) {
      if (owned.is_live()) {
        add(owned.owner.actor,
            process_heap::arena().port().birth_of(owned.block.start + Arena::Layout::data_offset));
      }
    });
  }
  library_heap::live_blocks().for_each([&](const ChipBlock& one) { add(one.owner, one.birth); });
  for (const guard::Slot& slot : guard::slots().all()) {
    if (slot.is_live) {
      add(slot.allocated, slot.birth);
    }
  }
  for (const PagedBlock& block : process_heap::paged_blocks().all()) {
    if (!block.freed) {
      add(block.allocated, block.birth);
    }
  }
}

/// The owner's largest part of any measure. `all` is the sum of every owner's total.
float share_of(std::uint32_t owner, Usage all) {
  const auto share = [](std::uint64_t part, std::uint64_t whole) {
    return static_cast<float>(part) / static_cast<float>(std::max<std::uint64_t>(whole, 1));
  };
  const Ledger::Account& account = ledger.account(owner);
  return std::max({share(account.now.bytes, ledger.total().bytes),
                   share(account.most_bytes, ledger.peak().bytes),
                   share(account.total.bytes, all.bytes), share(account.total.blocks, all.blocks)});
}

bool is_site(std::uint32_t owner) {
  return owner >= Ledger::first_site;
}

SiteId site_of(std::uint32_t owner) {
  return static_cast<SiteId>(owner - Ledger::first_site);
}

void add_to(journal::Account& sum, std::uint32_t owner, const Summary& summary) {
  const Ledger::Account& account = ledger.account(owner);
  sum.live += account.now;
  sum.at_peak += ledger.at_peak(owner);
  sum.total += account.total;
  sum.most_bytes =
      std::max({sum.most_bytes, account.most_bytes, sum.live.bytes, sum.at_peak.bytes});
  sum.lifetimes += account.lifetimes + summary.births;
  sum.lacks_births = sum.lacks_births || summary.dated_blocks != account.now.blocks;
}

void write_account(journal::Account account, std::uint32_t owner) {
  account.owner = owner;
  if (is_site(owner)) {
    account.who.stack = sites::record_of(site_of(owner));
  } else {
    account.who.task = tasks::name_of(static_cast<TaskId>(owner));
    account.has_ended = tasks::has_ended(static_cast<TaskId>(owner));
  }
  journal_writer::append(account);
}

/// The `count` owners from `first` on, which itself stands for those that are not listed.
void write_accounts(std::uint32_t first, std::size_t count, std::span<Summary> summaries,
                    std::span<std::uint32_t> scratch) {
  Usage all{};
  std::size_t used = 0;
  for (std::uint32_t owner = first; owner != first + count; ++owner) {
    if (const Usage total = ledger.account(owner).total; total.blocks != 0) {
      all += total;
      scratch[used++] = owner;
    }
  }
  const std::span<std::uint32_t> owners = scratch.first(used);
  for (const std::uint32_t owner : owners) {
    summaries[owner].share = share_of(owner, all);
  }
  std::ranges::sort(owners, std::greater{}, [&](auto owner) { return summaries[owner].share; });
  journal::Account others{};
  std::size_t listed = 0;
  for (const std::uint32_t owner : owners) {
    const bool is_named = is_site(owner) && sites::has_record(site_of(owner));
    if (owner != first && listed < (is_named ? most_listed : most_ranked)) {
      journal::Account account{};
      add_to(account, owner, summaries[owner]);
      write_account(account, owner);
      summaries[owner].is_listed = true;
      ++listed;
    } else {
      add_to(others, owner, summaries[owner]);
    }
  }
  if (others.total.blocks != 0) {
    write_account(others, first);
  }
}

void write_arena_map() {
  std::size_t count = 0;
  process_heap::for_each_arena_block([&](const OwnedBlock& /*owned*/) { ++count; });
  // It is one free block if the program's blocks all lie elsewhere.
  if (count == 1) {
    return;
  }
  const Range zone = process_heap::arena().port().zone.range();
  MapWriter map({zone.start, zone.size(), 0, {"malloc, below 1 MiB"}, 0}, count);
  process_heap::for_each_arena_block([&](const OwnedBlock& owned) {
    const process_heap::BlockView view = process_heap::view_of(owned);
    map.add(view.range, view.state, owned.owner.actor);
  });
}

}  // namespace

void write() {
  // A child that never passed its parent's peak has nothing to add.
  const std::uint64_t rank = 2 * ledger.peak().bytes + (ledger.peak_at() > forked_at ? 1 : 0);
  if (ledger.time() == 0 || !journal_writer::has_room_to_spare() ||
      !journal_writer::claim_profile(rank)) {
    return;
  }
  const auto summaries = make_table<Summary>(Ledger::first_site + sites::count());
  const auto scratch = make_table<std::uint32_t>(std::max(tasks::count(), sites::count()));
  if (summaries.empty() || scratch.empty()) {
    return;
  }
  if (limit::is_on) {
    limit::write_maps(false);
  } else {
    write_arena_map();
  }
  library_heap::write_maps(false);
  add_births(summaries);
  write_accounts(0, tasks::count(), summaries, scratch);
  write_accounts(Ledger::first_site, sites::count(), summaries, scratch);

  ledger.close(tasks::count(), sites::count());
  const std::span<journal::Holding> holdings = ledger.holdings();
  const auto listed_end =
      std::remove_if(holdings.begin(), holdings.end(),
                     [&](const journal::Holding& one) { return !summaries[one.owner].is_listed; });
  journal::Profile profile{rank, {ledger.peak_at(), ledger.peak().bytes}, ledger.samples().size()};
  std::ranges::copy(ledger.samples(), profile.samples.begin());
  journal_writer::append(profile, std::as_bytes(std::span{holdings.begin(), listed_end}));
}

void note_fork() {
  forked_at = ledger.time();
}

}  // namespace heapvet::preload::profile
