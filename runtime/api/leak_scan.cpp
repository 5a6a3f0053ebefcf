// The search for blocks that nothing points to: list the live blocks, then mark from the roots.
#include <algorithm>
#include <array>
#include <utility>

#include "runtime/api/leak_checks.hpp"
#include "runtime/api/library.hpp"
#include "runtime/api/roots.hpp"
#include "runtime/caps/block_walk.hpp"
#include "runtime/sites/mark_table.hpp"

namespace heapvet::leak_scan {
namespace {

using Entry = MarkTable::Entry;
static_assert(sizeof(Entry) == HEAPVET_SCAN_BYTES(1) - HEAPVET_SCAN_BYTES(0));

/// A running program can carry a pointer past one pass, and is unlikely to do so again.
constexpr int most_passes = 4;

struct Scan {
  MarkTable table;
  Range scratch;
  Address stack_pointer = 0;
  /// Blocks below this have been listed.
  Address listed_to = 0;
  bool has_met_damage = false;
  bool has_reached_more = false;
};

/// It belongs to whoever has set `is_scanning`.
constinit Scan scan;
constinit bool is_scanning = false;
constinit std::array<Range, HEAPVET_MAX_ROOTS> added_roots{};

Range memory_of(const auto& object) {
  return {address_of(&object), address_of(&object + 1)};
}

template <class AnyTracer>
Range trace_buffer_of([[maybe_unused]] const AnyTracer& tracer) {
  if constexpr (options::traces && requires { tracer.records; }) {
    const Locked locked;
    const auto records = tracer.records.buffer();
    return {address_of(records.data()), address_of(records.data() + records.size())};
  }
  return {};
}

const LibraryPool* lowest_pool_from(Address start) {
  const LibraryPool* lowest = nullptr;
  for (const LibraryPool& pool : PoolsWith{0}) {
    if (pool.memory.start >= start &&
        (lowest == nullptr || pool.memory.start < lowest->memory.start)) {
      lowest = &pool;
    }
  }
  return lowest;
}

/// Lists the blocks of the pools that start in `memory`, in order of address. A block that holds a
/// pool is left out, and so counts as reached.
// NOLINTNEXTLINE(misc-no-recursion): as deep as heaps are nested.
void list_blocks(Range memory) {
  for (const LibraryPool* pool = lowest_pool_from(memory.start);
       pool != nullptr && memory.contains(pool->memory.start);
       pool = lowest_pool_from(pool->memory.end)) {
    const Range blocks = pool->region.blocks();
    const LibraryPool* inner = lowest_pool_from(blocks.start);
    auto ticket = Bookmarks::Ticket::none;
    for (Address position = 0; position != blocks.end;) {
      Range holder;
      {
        const Locked locked;
        position = the_heap.state().bookmarks.take(ticket, blocks.start);
        const auto owned = LibraryHeap::Inspector::with_owner(pool->region.block_at(position));
        if (!owned) {
          scan.has_met_damage = true;
          return;
        }
        if (owned->is_live() && position >= scan.listed_to) {
          const Range data = LibraryHeap::Layout::data_of(owned->block, owned->owner);
          if (inner != nullptr && data.contains(inner->memory.start)) {
            holder = data;
          } else {
            scan.table.add(data, owned->owner.actor.site);
            scan.listed_to = data.start;
          }
        }
        position = owned->block.end();
        if (position != blocks.end) {
          ticket = the_heap.state().bookmarks.put(position);
        }
      }
      if (holder.size() != 0) {
        list_blocks(holder);
        scan.listed_to = holder.end;
        inner = lowest_pool_from(holder.end);
      }
    }
  }
}

/// Where the stretch around `at` ends whose words keep nothing alive, or 0. `at` is in `memory`.
Address end_of_ignored(Address at, Range memory) {
  std::array<Range, 8> ignored{scan.scratch, memory_of(scan), memory_of(the_heap),
                               trace_buffer_of(the_tracer),
                               roots::dead_stack_around(at, scan.stack_pointer)};
  if constexpr (options::has_sites) {
    ignored[5] = memory_of(the_sites);
  }
  if constexpr (options::has_tasks) {
    ignored[6] = memory_of(the_tasks);
  }
  if constexpr (options::tracks_tasks) {
    ignored[7] = memory_of(the_accounts);
  }
  for (const Range range : ignored) {
    if (range.contains(at)) {
      return range.end;
    }
  }
  for (const LibraryPool& pool : PoolsWith{0}) {
    if (pool.memory.contains(at) && !pool.region.blocks().contains(memory.start)) {
      return pool.memory.end;
    }
  }
  return 0;
}

/// Roots have a sanitizer's red zones in them, and other tasks write to them.
[[gnu::no_sanitize("address", "thread")]] Word peek(Address at) {
  return *static_cast<const volatile RawWord*>(pointer_to(at));
}

/// Few words point to a block that is not yet reached, so only those are asked where they lie.
void read_words(Range memory) {
  const Address end = align_down(memory.end, word_bytes);
  for (Address at = align_up(memory.start, word_bytes); at < end; at += word_bytes) {
    Entry* entry = scan.table.find(peek(at));
    if (entry == nullptr || entry->is_reached()) {
      continue;
    }
    if (const Address skip_to = end_of_ignored(at, memory); skip_to != 0) {
      at = align_up(skip_to, word_bytes) - word_bytes;
    } else {
      scan.table.reach(*entry);
      scan.has_reached_more = true;
    }
  }
}

void mark_from(Range memory) {
  read_words(memory);
  while (Entry* entry = scan.table.take_waiting()) {
    read_words(entry->data());
  }
}

/// Returns null, or why it could not.
const char* mark_once() {
  for (const Address kept : {scan.scratch.start, trace_buffer_of(the_tracer).start}) {
    if (Entry* entry = scan.table.find(kept); entry != nullptr && !entry->is_reached()) {
      scan.table.reach(*entry);
    }
  }
  if (const char* obstacle = roots::visit_all(scan.stack_pointer, mark_from)) {
    return obstacle;
  }
  for (const Range& slot : added_roots) {
    mark_from([&] {
      const Locked locked;
      return slot;
    }());
  }
  return nullptr;
}

/// Reads again what is reached, and the blocks that are newer than the list: a realloc may have
/// moved pointers there.
void mark_from_blocks() {
  for (const LibraryPool& pool : PoolsWith{0}) {
    BlockWalk walk{the_heap.state(), pool};
    for (Extent extent; walk.next(extent);) {
      const Entry* entry = scan.table.find(extent.data.start);
      if (extent.is_live() && (entry == nullptr || entry->is_reached())) {
        mark_from(extent.data);
      }
    }
  }
}

const char* mark() {
  for (int pass = 0; pass != most_passes; ++pass) {
    scan.has_reached_more = false;
    if (const char* obstacle = mark_once()) {
      return obstacle;
    }
    if (std::ranges::none_of(scan.table.entries(), &Entry::is_unreached)) {
      break;
    }
    mark_from_blocks();
    if (pass != 0 && !scan.has_reached_more) {
      break;
    }
  }
  return nullptr;
}

heapvet_leaks_t print_lost(Printer& out) {
  out.print("heapvet: leak scan of %zu blocks\n", scan.table.offered());
  const std::span<Entry> lost = scan.table.take_unreached();
  heapvet_leaks_t total{};
  std::size_t sites = 0;
  for (std::size_t at = 0; at != lost.size(); ++sites) {
    const std::uint32_t id = lost[at].state;
    heapvet_site_t site{0, 0, stack_of_site(SiteId{id})};
    for (; at != lost.size() && lost[at].state == id; ++at) {
      site.bytes += lost[at].size;
      ++site.blocks;
    }
    out.print("heapvet: lost %zu bytes in %zu blocks", site.bytes, site.blocks);
    print_owner(out, site.stack);
    total.bytes += site.bytes;
    total.blocks += site.blocks;
    total.largest = site.bytes > total.largest.bytes ? site : total.largest;
  }
  out.print("heapvet: end of leak scan: %zu sites lost %zu bytes in %zu blocks\n", sites,
            total.bytes, total.blocks);
  return total;
}

heapvet_verdict_t refuse(const char* reason) {
  Printer{Channel::console}.print("heapvet: no leak scan: %s\n", reason);
  return HEAPVET_NOT_CHECKED;
}

/// `scan` is set up.
[[maybe_unused]] heapvet_verdict_t search(heapvet_leaks_t& lost) {
  list_blocks({0, ~Address{0}});
  const bool fits = scan.table.offered() == scan.table.entries().size();
  const char* obstacle = scan.has_met_damage ? "the heap is damaged" : nullptr;
  obstacle = obstacle == nullptr && fits ? mark() : obstacle;
  {
    const Locked locked;
    tell_scan_of_free = nullptr;
    obstacle = the_heap.state().damage_in_list() != 0 ? "the heap is damaged" : obstacle;
  }
  if (obstacle != nullptr) {
    return refuse(obstacle);
  }
  Printer out{Channel::console};
  if (!fits) {
    out.print("heapvet: no leak scan: %zu blocks need %zu bytes of scratch memory\n",
              scan.table.offered(), HEAPVET_SCAN_BYTES(scan.table.offered()));
    return HEAPVET_NOT_CHECKED;
  }
  lost = print_lost(out);
  return lost.blocks != 0 ? HEAPVET_FAILED : HEAPVET_PASSED;
}

/// Everything that this puts on the stack lies below `stack_pointer`.
[[gnu::noinline]] heapvet_verdict_t run(void* scratch, std::size_t size, heapvet_leaks_t* lost,
                                        const volatile Word* stack_pointer) {
  heapvet_leaks_t unwanted;
  heapvet_leaks_t& result = lost != nullptr ? *lost : unwanted;
  result = {};
  if constexpr (!options::scans_for_leaks) {
    return refuse("set CONFIG_HEAPVET_LEAK_SCAN");
  } else if constexpr (!Platform::knows_roots) {
    return refuse("this port does not know where static data and stacks lie");
  } else {
    Platform::prepare();
    const Range memory{address_of(scratch), address_of(scratch) + (scratch != nullptr ? size : 0)};
    const Address start = std::min(align_up(memory.start, alignof(Entry)), memory.end);
    bool is_busy = false;
    {
      const Locked locked;
      is_busy = std::exchange(is_scanning, true);
      if (!is_busy) {
        scan = {MarkTable{
                    {static_cast<Entry*>(pointer_to(start)), (memory.end - start) / sizeof(Entry)}},
                memory, reinterpret_cast<Address>(stack_pointer)};
        tell_scan_of_free = [](Address data) { scan.table.forget(data); };
      }
    }
    if (is_busy) {
      return refuse("another is running");
    }
    const heapvet_verdict_t verdict = search(result);
    const Locked locked;
    is_scanning = false;
    return verdict;
  }
}

}  // namespace
}  // namespace heapvet::leak_scan

heapvet_verdict_t heapvet_find_leaks(void* scratch, size_t scratch_bytes, heapvet_leaks_t* lost) {
  // The caller's registers are saved above this function's variables.
  __builtin_unwind_init();
  const volatile heapvet::Word stack_pointer = 0;
  return heapvet::leak_scan::run(scratch, scratch_bytes, lost, &stack_pointer);
}

bool heapvet_add_root(const void* start, size_t size) {
  using namespace heapvet;
  const Range root{address_of(start), address_of(start) + size};
  if (start == nullptr || root.end <= root.start) {
    return false;
  }
  const Locked locked;
  auto* slot = std::ranges::find(leak_scan::added_roots, Address{0}, &Range::start);
  if (slot == leak_scan::added_roots.end()) {
    return false;
  }
  *slot = root;
  return true;
}

void heapvet_remove_root(const void* start) {
  using namespace heapvet;
  const Locked locked;
  for (Range& root : leak_scan::added_roots) {
    root = root.start == address_of(start) ? Range{} : root;
  }
}
