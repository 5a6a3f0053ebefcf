// Live bytes by call site.
#include "runtime/api/console.hpp"
#include "runtime/api/library.hpp"

using namespace heapvet;

namespace {

/// Takes the lock for one site at a time.
template <class Visit>
void visit_sites([[maybe_unused]] Visit&& visit) {
  if constexpr (options::has_sites) {
    for (std::size_t id = 0; id != Sites::capacity; ++id) {
      heapvet_site_t site{};
      {
        const Locked locked;
        const Sites::Site& entry = the_sites[static_cast<SiteId>(id)];
        site = {entry.bytes, entry.blocks, {entry.frames.data(), entry.stack().size()}};
      }
      if (site.blocks != 0) {
        visit(site);
      }
    }
  }
}

}  // namespace

size_t heapvet_get_sites(heapvet_site_t* sites, size_t capacity) {
  std::size_t count = 0;
  visit_sites([&](const heapvet_site_t& site) {
    std::size_t at = std::min(count++, capacity);
    for (; at != 0 && sites[at - 1].bytes < site.bytes; --at) {
      if (at != capacity) {
        sites[at] = sites[at - 1];
      }
    }
    if (at != capacity) {
      sites[at] = site;
    }
  });
  return count;
}

void heapvet_dump_sites() {
  Printer out{Channel::console};
  if constexpr (!options::has_sites) {
    out.print("heapvet: no sites are recorded; set CONFIG_HEAPVET_SITES\n");
    return;
  }
  const std::uint64_t uptime = Platform::uptime_ms();
  out.print("heapvet: sites at %zu.%03zu s with %zu bytes free\n",
            static_cast<std::size_t>(uptime / 1000), static_cast<std::size_t>(uptime % 1000),
            heap_caps_get_free_size(MALLOC_CAP_8BIT));
  std::size_t count = 0;
  heapvet_site_t total{};
  visit_sites([&](const heapvet_site_t& site) {
    out.print("heapvet: site holds %zu bytes in %zu blocks, by", site.bytes, site.blocks);
    out.print_stack({site.stack.frames, site.stack.depth});
    out.print("%s\n", site.stack.depth == 0 ? " others" : "");
    ++count;
    total.bytes += site.bytes;
    total.blocks += site.blocks;
  });
  out.print("heapvet: end of %zu sites with %zu bytes in %zu blocks\n", count, total.bytes,
            total.blocks);
}
