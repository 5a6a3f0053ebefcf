// Printing a trace that is kept on the device.
#include "esp_heap_trace.h"
#include "runtime/api/console.hpp"
#include "runtime/api/library.hpp"

using namespace heapvet;

namespace {

constexpr Caps any_place = MALLOC_CAP_INTERNAL | MALLOC_CAP_SPIRAM;

/// Copies the next record of a pass, and says where its block lies.
bool take_next(Bookmarks::Ticket& ticket, Record& copy, Caps& place) {
  const Locked locked;
  const Record* record = the_tracer.records.next_in_pass(ticket);
  if (record == nullptr) {
    return false;
  }
  Tracer::copy_out(*record, copy);
  const LibraryPool* pool = the_heap.state().pool_holding(address_of(record->address));
  place = pool != nullptr ? pool->all_caps & any_place : 0;
  return true;
}

void print_frame(Printer& out, const void* frame, std::size_t slot) {
  out.print("%p%s", pointer_to(Platform::printable(address_of(frame))),
            slot + 1 != Tracer::depth ? ":" : "");
}

void print_record(Printer& out, const Record& record, Caps place) {
  const char* where = (place & MALLOC_CAP_SPIRAM) != 0 ? ",    PSRAM" : "";
  out.print("%6zu bytes (@ %p%s) allocated CPU %zu ccount 0x%08zx", record.size, record.address,
            (place & MALLOC_CAP_INTERNAL) != 0 ? ", Internal" : where,
            std::size_t{record.ccount & 1}, std::size_t{record.ccount & ~std::uint32_t{3}});
  bool has_freeing_stack = false;
  for (std::size_t slot = 0; slot != Tracer::depth && record.alloced_by[slot] != nullptr; ++slot) {
    out.print("%s", slot == 0 ? " caller " : "");
    print_frame(out, record.alloced_by[slot], slot);
  }
  for (std::size_t slot = 0; slot != Tracer::depth && record.freed_by[0] != nullptr; ++slot) {
    if (!has_freeing_stack) {
      out.print("\nfreed by ");
    }
    has_freeing_stack = true;
    print_frame(out, record.freed_by[slot], slot);
  }
  out.print("%s\n", record.freed && !has_freeing_stack ? " freed" : "");
}

void print_summary(Printer& out, const heap_trace_summary_t& before, std::size_t live_bytes,
                   std::size_t live_records) {
  heap_trace_summary_t now;
  heap_trace_summary(&now);
  out.print("====== Heap Trace Summary ======\n");
  if (now.mode == HEAP_TRACE_ALL) {
    out.print("Mode: Heap Trace All\n%zu bytes alive in trace (%zu/%zu allocations)\n", live_bytes,
              live_records, now.count);
  } else {
    out.print("Mode: Heap Trace Leaks\n%zu bytes 'leaked' in trace (%zu allocations)\n", live_bytes,
              live_records);
  }
  out.print("records: %zu (%zu capacity, %zu high water mark)\n", now.count, now.capacity,
            now.high_water_mark);
#if defined(CONFIG_HEAP_TRACE_HASH_MAP)
  out.print("hashmap: %zu capacity (%zu hits, %zu misses)\n",
            std::size_t{CONFIG_HEAP_TRACE_HASH_MAP_SIZE}, now.total_hashmap_hits,
            now.total_hashmap_miss);
#endif
  out.print("total allocations: %zu\ntotal frees: %zu\n", now.total_allocations, now.total_frees);
  if (now.total_allocations != before.total_allocations) {
    out.print(
        "(NB: New entries were traced while dumping, so trace dump may have duplicate entries.)\n");
  }
  if (now.has_overflowed != 0) {
    out.print("(NB: Internal Buffer has overflowed, so trace data is incomplete.)\n");
  }
  out.print("================================\n");
}

}  // namespace

void heap_trace_dump_caps(uint32_t caps) {
  heap_trace_summary_t before;
  heap_trace_summary(&before);
  Printer out{Channel::console};
  out.print("====== Heap Trace: %zu records (%zu capacity) ======\n", before.count,
            before.capacity);
  std::size_t live_bytes = 0;
  std::size_t live_records = 0;
  auto ticket = Bookmarks::Ticket::none;
  Record record;
  Caps place = 0;
  // The count ends the dump even if records come faster than they are printed.
  for (std::size_t left = before.count; left != 0 && take_next(ticket, record, place); --left) {
    if ((caps & place) != 0 || (caps & any_place) == any_place) {
      print_record(out, record, place);
      live_bytes += record.freed ? 0 : record.size;
      live_records += record.freed ? 0 : 1;
    }
  }
  {
    const Locked locked;
    the_tracer.records.end_pass(ticket);
  }
  print_summary(out, before, live_bytes, live_records);
}

void heap_trace_dump() {
  heap_trace_dump_caps(any_place);
}
