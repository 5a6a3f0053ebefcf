// Under `heapvet run`, tells the preloaded library all that happens in the chip's heap.
#include "protocol/observer.hpp"

#include <dlfcn.h>

#include "ports/posix/library/host.hpp"
#include "protocol/rooms.hpp"
#include "runtime/api/library.hpp"
#include "runtime/api/pool_report.hpp"

namespace heapvet {
namespace {

using host::the_observer;
using journal::Occasion;

static_assert(static_cast<int>(Level::comprehensive) ==
              static_cast<int>(journal::Level::comprehensive));

void check_every_pool() {
  the_heap.check(
      0, [](const Fault& fault) { the_observer->on_fault(fault, Occasion::final_check, 0); });
}

template <class Table>
Range extent_of_table(const Table& table) {
  return {address_of(&table), address_of(&table) + sizeof table};
}

void list_own_memory(void (*visit)(Range)) {
  visit(extent_of_table(the_heap));
  if constexpr (options::traces) {
    visit(extent_of_table(the_tracer));
  }
  for (const LibraryPool& pool : the_heap.state().trusted_pools()) {
    visit(pool.memory);
  }
}

constexpr observer::Library this_library {
  static_cast<journal::Level>(options::level),
#if defined(CONFIG_HEAPVET_REPLACE_MALLOC)
      true,
#else
      false,
#endif
      check_every_pool, list_own_memory
};

Occasion journal_occasion(heapvet_occasion_t occasion) {
  switch (occasion) {
    case HEAPVET_IN_ALLOCATE:
      return Occasion::allocate;
    case HEAPVET_IN_FREE:
      return Occasion::release;
    case HEAPVET_IN_REALLOC:
      return Occasion::reallocate;
    case HEAPVET_IN_GET_SIZE:
      return Occasion::usable_size;
    case HEAPVET_IN_READ:
    case HEAPVET_IN_WRITE:
    case HEAPVET_IN_ACCESS:
      return Occasion::crash;
    case HEAPVET_IN_CHECK:
      break;
  }
  return Occasion::integrity_check;
}

}  // namespace

void host::find_observer() {
  // A search that fails would allocate, and leave an error for dlerror().
  if (!is_preloaded()) {
    return;
  }
  if (void* entry = dlsym(RTLD_DEFAULT, observer::entry_name)) {
    the_observer = reinterpret_cast<observer::Entry*>(entry)(&this_library);
  }
}

void Platform::on_allocated(const BlockEvent& event, const Call& call) {
  if (the_observer == nullptr) {
    return;
  }
  using Layout = LibraryHeap::Layout;
  const std::size_t room =
      Layout::has_canaries ? event.data.size() : event.block_bytes - Layout::data_offset;
  the_observer->on_allocated(
      {.caller = call.origin.return_address,
       .data = event.data.start,
       .asked_bytes = call.is_private ? event.data.size() : call.size,
       .promised_bytes = call.is_private ? room : call.request.size,
       .room_bytes = room,
       .replaced = call.occasion == HEAPVET_IN_REALLOC ? call.replaced : 0,
       .caps = static_cast<const LibraryPool*>(pointer_to(event.pool))->all_caps});
}

void Platform::on_freed(const BlockEvent& event, const Call& call) {
  if (the_observer != nullptr) {
    the_observer->on_freed(event.data.start, journal_occasion(call.occasion),
                           call.origin.return_address);
  }
}

void Platform::on_size_told(Address data, std::size_t size) {
  if (the_observer != nullptr) {
    the_observer->on_size_told(data, size);
  }
}

void Platform::on_trace_buffer(Range buffer) {
  prepare();
  if (the_observer != nullptr) {
    the_observer->on_trace_buffer(buffer);
  }
}

void Platform::on_fault(const Fault& fault, const Origin& origin, heapvet_occasion_t occasion) {
  prepare();
  if (the_observer != nullptr) {
    the_observer->on_fault(fault, journal_occasion(occasion), origin.return_address);
  }
}

void Platform::on_fault_handled() {
  if (the_observer != nullptr) {
    the_observer->on_fault_handled();
  }
}

bool Platform::is_told_to_fail(std::size_t size, const Origin& origin) {
  prepare();
  return the_observer != nullptr && the_observer->fails(size, origin.return_address);
}

void Platform::on_failure(const Request& request, const Origin& origin) {
  if (the_observer == nullptr) {
    return;
  }
  journal::Failure failure{};
  failure.size_bytes = request.size;
  failure.alignment = request.alignment;
  failure.caps = request.caps;
  {
    const Locked locked;
    for (const LibraryPool& pool : PoolsWith{0}) {
      chips::add_room(failure, pool,
                      options::quarantine_blocks != 0
                          ? info_of(the_heap.state(), pool).largest_free_block
                          : largest_at_once(the_heap.state(), pool));
    }
  }
  the_observer->on_failure(failure, origin.return_address);
}

}  // namespace heapvet
