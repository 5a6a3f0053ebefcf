// The check that a stretch of code leaks nothing and stays under a peak.
#include <algorithm>
#include <bit>
#include <memory>
#include <optional>

#include "runtime/api/leak_checks.hpp"
#include "runtime/sites/scope_ledger.hpp"

namespace heapvet::scopes {
namespace {

using Ledger = ScopeLedger<options::scope_blocks, HEAPVET_MAX_SCOPES>;
constinit Ledger ledger;

/// A test framework soon fills the table of sites, so scopes have one for the stacks that do not
/// fit. Its ids follow the other's, and it is emptied when an outermost scope begins.
using SpareSites =
    SiteLedger<std::clamp<std::size_t>(std::bit_floor(options::scope_blocks / 8), 2, 1024),
               options::site_depth>;
constinit SpareSites spare_sites;

heapvet_stack_t stack_of(SiteId site) {
  const auto id = static_cast<std::uint32_t>(site);
  if (id < Sites::capacity) {
    return stack_of_site(site);
  }
  const SpareSites::Site& spare = spare_sites[static_cast<SiteId>(id - Sites::capacity)];
  return {spare.frames.data(), spare.stack().size()};
}

[[maybe_unused]] void on_block(const BlockEvent& event, const Address* frames) {
  if (frames == nullptr) {
    ledger.remove(event.data.start);
  } else if (event.owner.site != SiteId::other) {
    ledger.add(event.data, event.owner.site);
  } else {
    const auto spare = static_cast<std::size_t>(spare_sites.id_of(frames));
    ledger.add(event.data, static_cast<SiteId>(Sites::capacity + spare));
  }
}

heapvet_verdict_t refuse(const char* reason) {
  Printer{Channel::console}.print("heapvet: scope not checked: %s\n", reason);
  return HEAPVET_NOT_CHECKED;
}

/// Takes the lock for one entry at a time.
template <class Visit>
void visit_entries(Visit&& visit) {
  for (std::size_t index = 1;; ++index) {
    const Locked locked;
    if (index > ledger.used()) {
      return;
    }
    if (ledger[index].epoch != 0) {
      visit(index, ledger[index]);
    }
  }
}

/// Takes a pass for each site that leaks. Blocks after the epoch `last_id` do not count.
heapvet_leaks_t print_leaks(std::uint32_t id, std::uint32_t last_id) {
  heapvet_leaks_t total{};
  for (std::uint32_t from = 0;;) {
    std::uint32_t lowest = UINT32_MAX;
    heapvet_site_t site{};
    visit_entries([&](std::size_t /*index*/, const Ledger::Entry& entry) {
      if (entry.epoch >= id && entry.epoch <= last_id && entry.site >= from &&
          entry.site <= lowest) {
        site = entry.site == lowest ? site : heapvet_site_t{};
        lowest = entry.site;
        site.bytes += entry.size;
        ++site.blocks;
      }
    });
    if (site.blocks == 0) {
      return total;
    }
    site.stack = stack_of(SiteId{lowest});
    Printer out{Channel::console};
    out.print("heapvet: scope leaked %zu bytes in %zu blocks", site.bytes, site.blocks);
    print_owner(out, site.stack);
    total.bytes += site.bytes;
    total.blocks += site.blocks;
    total.largest = site.bytes > total.largest.bytes ? site : total.largest;
    from = lowest + 1;
  }
}

void print_peak(const Ledger::Scope& scope, std::size_t limit) {
  Printer out{Channel::console};
  out.print("heapvet: scope peaked at %zu bytes, over its limit of %zu", scope.peak_bytes, limit);
  print_owner(out, stack_of(scope.peak_site));
  out.print("heapvet: scope's largest block had %zu bytes", scope.largest_bytes);
  print_owner(out, stack_of(scope.largest_site));
}

void close(std::uint32_t id) {
  {
    const Locked locked;
    if (Ledger::Scope* scope = ledger.find(id)) {
      scope->id = 0;
    }
    tell_scopes = ledger.is_in_open_scope(UINT32_MAX) ? tell_scopes : nullptr;
  }
  visit_entries([](std::size_t index, const Ledger::Entry& entry) {
    if (!ledger.is_in_open_scope(entry.epoch)) {
      ledger.discard(index);
    }
  });
}

[[maybe_unused]] heapvet_verdict_t end(heapvet_scope_t handle, std::size_t limit,
                                       heapvet_scope_result_t& result) {
  std::optional<Ledger::Scope> scope;
  std::uint32_t last_id = 0;
  {
    const Locked locked;
    if (const Ledger::Scope* open = handle.id != 0 ? ledger.find(handle.id) : nullptr) {
      scope = *open;
      // What the output function allocates is no part of the scope.
      last_id = ledger.end_epoch();
    }
  }
  if (!scope) {
    return refuse(handle.id == 0 ? "too many were open when it began" : "it has ended already");
  }
  result.leaks = print_leaks(handle.id, last_id);
  close(handle.id);
  if (scope->has_missed_blocks) {
    return refuse("it had too many live blocks; raise CONFIG_HEAPVET_SCOPE_BLOCKS");
  }
  result.peak_bytes = scope->peak_bytes;
  result.peak_stack = stack_of(scope->peak_site);
  if (scope->peak_bytes > limit) {
    print_peak(*scope, limit);
  }
  if (result.leaks.blocks != 0 || scope->peak_bytes > limit) {
    return HEAPVET_FAILED;
  }
  if (!Platform::serves_malloc() && (handle.flags & HEAPVET_SCOPE_WITHOUT_MALLOC) == 0) {
    return refuse("malloc and new do not use this heap; see CONFIG_HEAPVET_REPLACE_MALLOC");
  }
  return HEAPVET_PASSED;
}

}  // namespace
}  // namespace heapvet::scopes

heapvet_scope_t heapvet_scope_begin(uint32_t flags) {
  using namespace heapvet;
  if constexpr (options::scope_blocks != 0) {
    Platform::prepare();
    const Locked locked;
    if (tell_scopes == nullptr) {
      std::construct_at(&scopes::spare_sites);
      tell_scopes = scopes::on_block;
    }
    return {scopes::ledger.open(), flags};
  }
  return {0, flags};
}

heapvet_verdict_t heapvet_scope_end(heapvet_scope_t scope, [[maybe_unused]] size_t peak_limit,
                                    heapvet_scope_result_t* result) {
  heapvet_scope_result_t unwanted;
  result = result != nullptr ? result : &unwanted;
  *result = {};
  if constexpr (heapvet::options::scope_blocks != 0) {
    return heapvet::scopes::end(scope, peak_limit, *result);
  }
  return heapvet::scopes::refuse("set CONFIG_HEAPVET_SITES and CONFIG_HEAPVET_SCOPES");
}
