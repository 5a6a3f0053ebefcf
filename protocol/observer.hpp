// How a program that is linked with heapvet's library tells the preloaded one about its heap.
//
// The two may come from different releases. Any change to these types, or to the runtime's Fault,
// needs a new `entry_name`; a library that does not find its own is left unobserved.
#pragma once

#include <cstddef>
#include <cstdint>

#include "protocol/journal.hpp"
#include "runtime/base/word.hpp"
#include "runtime/checks/fault.hpp"

namespace heapvet::observer {

inline constexpr const char* entry_name = "heapvet_observer_v2";

/// Stacks start at a `caller`, which is the address that the library's entry point returns to.
struct Allocation {
  Address caller;
  Address data;
  std::size_t asked_bytes;
  /// What the program may use without asking for the block's size.
  std::size_t promised_bytes;
  /// Up to the library's own canary or, failing that, the next block.
  std::size_t room_bytes;
  /// The block that a realloc is replacing, or 0.
  Address replaced;
  /// All that its region has.
  std::uint32_t caps;
};

/// What the library does for the observer.
struct Library {
  journal::Level level;
  bool replaces_malloc;
  /// Checks every region, and passes what it finds to `on_fault`.
  void (*check)();
  /// Names the regions, and the library's tables that hold addresses in them.
  void (*list_own_memory)(void (*visit)(Range memory));
};

struct Observer {
  /// Takes the place of the library's lock, so that no signal or final check meets a heap that is
  /// half changed. It nests.
  void (*lock)();
  void (*unlock)();
  /// These two are called with the lock held.
  void (*on_allocated)(const Allocation& allocation);
  void (*on_freed)(Address data, journal::Occasion occasion, Address caller);
  /// From now on the program may use that much of the block.
  void (*on_size_told)(Address data, std::size_t size);
  void (*on_trace_buffer)(Range buffer);
  void (*on_fault)(const Fault& fault, journal::Occasion occasion, Address caller);
  /// The program has survived the last fault.
  void (*on_fault_handled)();
  /// The library fills in the request and the regions.
  void (*on_failure)(const journal::Failure& failure, Address caller);
  /// Asked once for each request, without the lock: whether `--fail-at` names it.
  bool (*fails)(std::size_t size, Address caller);
};

/// Returns null if another copy of the library is being observed.
using Entry = const Observer*(const Library* library);

}  // namespace heapvet::observer
