// Makes the heap before any constructor runs.
#include "esp_heap_caps_init.h"
#include "runtime/api/platform.hpp"
#include "runtime/api/trace_tohost.hpp"

extern "C" [[gnu::weak]] void heapvet_find_linker_heap();

/// The link options name this, so that every program has it.
extern "C" [[gnu::cold]] void heapvet_start() {
  heapvet::Cpu::start();
  if (heapvet_find_linker_heap != nullptr) {
    heapvet_find_linker_heap();
  }
  heap_caps_init();
  heap_caps_enable_nonos_stack_heaps();
}

[[gnu::used, gnu::section(".preinit_array")]] static void (*const start_entry)() = heapvet_start;

#if defined(CONFIG_HEAP_TRACING_TOHOST)
[[gnu::destructor(101)]] static void finish_trace() {
  heapvet::HostTracer::before_exit();
}
#endif
