#include "ports/posix/preload/running/injection.hpp"

#include <atomic>
#include <cstdint>
#include <span>

#include "ports/posix/preload/chip/host_needs.hpp"
#include "ports/posix/preload/system/journal_writer.hpp"
#include "ports/posix/preload/system/zone.hpp"

namespace heapvet::preload::injection {
namespace {

enum class Standing : std::uint8_t { unmet, counted, exempt };

constinit std::span<std::atomic<Standing>> standing_by_site;
constinit std::uint64_t failing_number = 0;
constinit bool lists_sites = false;

}  // namespace

bool start(const journal::Settings& settings) {
  failing_number = settings.fail_at;
  lists_sites = settings.lists_allocation_sites != 0;
  if (failing_number == 0 && !lists_sites) {
    return true;
  }
  standing_by_site = make_table<std::atomic<Standing>>(std::size_t{1} << sites::id_bits);
  return is_on();
}

bool is_on() {
  return !standing_by_site.empty();
}

bool fails(SiteId site, const Origin& origin, std::size_t size, Address caller) {
  std::atomic<Standing>& known = standing_by_site[static_cast<std::size_t>(site)];
  Standing standing = known.load(std::memory_order_relaxed);
  const bool is_new = standing == Standing::unmet;
  if (is_new || site == SiteId::other) {
    standing = is_for_the_host(origin, size, caller) ? Standing::exempt : Standing::counted;
    known.store(standing, std::memory_order_relaxed);
  }
  if (standing == Standing::exempt) {
    return false;
  }
  // One count serves all processes, so that exactly one allocation fails.
  const std::uint64_t number =
      std::atomic_ref{journal_writer::shared->allocations}.fetch_add(1) + 1;
  const bool is_failed = number == failing_number;
  if (is_failed || (is_new && lists_sites)) {
    const Locked locked;
    journal_writer::append(
        journal::Attempt{number, size, sites::record_of(Actor{site, this_thread.task}), 0});
  }
  return is_failed;
}

}  // namespace heapvet::preload::injection
