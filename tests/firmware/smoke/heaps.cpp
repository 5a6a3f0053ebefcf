#include "tests/firmware/smoke/heaps.hpp"

#include <cstdint>

#include "runtime/caps/heap.hpp"
#include "runtime/sites/site_table.hpp"

namespace heapvet::smoke {
namespace {

constexpr Caps any_memory = 1;
constexpr std::size_t quarantine_bytes = 4096;

template <Level ChosenLevel, std::size_t QuarantineEntries>
struct StaticHeap {
  struct Config : DefaultConfig {
    static constexpr Level level = ChosenLevel;
    static constexpr std::size_t quarantine_entries = QuarantineEntries;
  };

  // Not constinit: the test of the object file is to show that no constructor is needed.
  static inline Heap<Config, ChipPort> heap;

  static bool start(Range memory, PortLog& log) {
    heap.port().log = &log;
    if constexpr (QuarantineEntries != 0) {
      heap.state().quarantine.set_limit(quarantine_bytes);
    }
    return heap.add_region(memory, {any_memory}) != nullptr;
  }

  static void* allocate(std::size_t size, std::size_t alignment, Actor actor) {
    ChipPort::Caller caller{actor};
    return heap.allocate_out_of_line({size, any_memory, alignment}, caller);
  }

  static void* reallocate(void* pointer, std::size_t size, Actor actor) {
    ChipPort::Caller caller{actor};
    return heap.reallocate(pointer, {size, any_memory}, caller);
  }

  static void release(void* pointer, Actor actor) {
    ChipPort::Caller caller{actor};
    heap.release_out_of_line(pointer, caller);
  }

  static bool check() {
    ChipPort::Caller caller;
    return heap.check(any_memory, [&](const Fault& fault) { heap.port().report(fault, caller); });
  }

  static std::size_t free_bytes() { return heap.free_bytes(any_memory); }

  static constexpr HeapFunctions functions(const char* name) {
    return {name,  ChosenLevel, QuarantineEntries != 0, start, allocate, reallocate, release,
            check, free_bytes};
  }
};

constexpr std::size_t site_capacity = 256;
std::array<std::uint8_t, 2 * site_capacity> site_index;
std::array<Address, site_capacity> site_frames;
SiteTable<std::uint8_t> sites;

}  // namespace

const std::array<HeapFunctions, 5> heaps{
    StaticHeap<Level::basic, 0>::functions("basic"),
    StaticHeap<Level::light, 0>::functions("light"),
    StaticHeap<Level::comprehensive, 0>::functions("comprehensive"),
    StaticHeap<Level::light, 16>::functions("light with quarantine"),
    StaticHeap<Level::comprehensive, 16>::functions("comprehensive with quarantine")};

SiteId site_of(Address frame) {
  ChipPort port;
  const HeldLock lock(port);
  if (sites.count() == 0) {
    sites.attach(site_index, site_frames, 1);
  }
  return sites.add({&frame, 1});
}

}  // namespace heapvet::smoke
