// The kernel's allocation functions.
#include <cstddef>
#include <optional>

#include "runtime/api/allocation.hpp"
#include "runtime/api/failure.hpp"
#include "runtime/api/library.hpp"

#if configUSE_MALLOC_FAILED_HOOK == 1
// Older kernels do not declare it.
// NOLINTNEXTLINE(readability-redundant-declaration,readability-identifier-naming)
extern "C" void vApplicationMallocFailedHook();
#endif

#define HEAPVET_TEXT(...) #__VA_ARGS__
#define HEAPVET_IS_EMPTY(...) (sizeof(HEAPVET_TEXT(__VA_ARGS__)) == 1)

namespace heapvet::freertos {
namespace {

constexpr bool has_trace_macros =
    !HEAPVET_IS_EMPTY(traceMALLOC(pointer, size) traceFREE(pointer, size));

#if configHEAP_CLEAR_MEMORY_ON_FREE == 1
constexpr bool clears_on_free = true;
#else
constexpr bool clears_on_free = false;
#endif

/// The kernel's heaps run the trace macros with the scheduler suspended, and recorders rely on it.
using TraceSection = WithoutPreemption<Platform>;

/// Nothing unless `pointer` is a live block's. It reports no fault: that is left to the free.
Maybe<OwnedBlock> live_block_at(const void* pointer) {
  const Locked locked;
  const LibraryPool* pool = the_heap.state().pool_holding(address_of(pointer));
  if (pool == nullptr) {
    return std::nullopt;
  }
  const Maybe<OwnedBlock> owned = LibraryHeap::Inspector::with_owner(
      pool->region.block_at(address_of(pointer) - LibraryHeap::Layout::data_offset));
  return owned && owned->is_live() ? owned : std::nullopt;
}

[[gnu::cold]] void report_failure(const Request& request, const Origin& origin, bool is_injected) {
  if (the_heap.state().pools == nullptr) {
    Platform::abort(
        "pvPortMalloc: there is no heap: call vPortDefineHeapRegions first, or use "
        "configTOTAL_HEAP_SIZE instead");
  }
  if (request.size != 0) {
    if (!is_injected) {
      note_failure(request, origin);
    }
    fail_allocation(request.size, request.caps, "pvPortMalloc");
  }
#if configUSE_MALLOC_FAILED_HOOK == 1
  vApplicationMallocFailedHook();
#endif
}

[[gnu::always_inline]] inline void* allocate_for_kernel(std::size_t size, bool is_zeroed,
                                                        const Origin& origin) {
  const Request request{size, MALLOC_CAP_DEFAULT, portBYTE_ALIGNMENT, Family::malloc, is_zeroed};
  const bool is_injected = size != 0 && is_failure_injected();
  void* pointer = size != 0 && !is_injected ? try_allocate(request, origin) : nullptr;
  if constexpr (has_trace_macros) {
    const Maybe<OwnedBlock> owned = live_block_at(pointer);
    [[maybe_unused]] const std::size_t block_bytes = owned ? owned->block.size : 0;
    const TraceSection section;
    traceMALLOC(pointer, block_bytes);
  }
  if (pointer == nullptr) [[unlikely]] {
    Platform::prepare();
    report_failure(request, origin, is_injected);
  }
  return pointer;
}

/// Comes before the free, so that no other task's traceMALLOC of the address can overtake it.
[[maybe_unused]] void before_free([[maybe_unused]] void* pointer) {
  const Maybe<OwnedBlock> owned = live_block_at(pointer);
  if (!owned) {
    return;
  }
  if constexpr (clears_on_free) {
    fill_bytes<LibraryConfig::words_only>(LibraryHeap::Layout::data_of(owned->block, owned->owner),
                                          0);
  }
  if constexpr (has_trace_macros) {
    const TraceSection section;
    traceFREE(pointer, owned->block.size);
  }
}

}  // namespace
}  // namespace heapvet::freertos

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name,readability-identifier-naming)
// The names are the kernel's. Older kernels do not declare them all.
extern "C" {

void* pvPortMalloc(size_t size) {
  return heapvet::freertos::allocate_for_kernel(size, false, heapvet::Platform::origin());
}

void* pvPortCalloc(size_t count, size_t size) {
  size_t bytes = 0;
  return __builtin_mul_overflow(count, size, &bytes)
             ? nullptr
             : heapvet::freertos::allocate_for_kernel(bytes, true, heapvet::Platform::origin());
}

void vPortFree(void* pointer) {
  if constexpr (heapvet::freertos::clears_on_free || heapvet::freertos::has_trace_macros) {
    heapvet::freertos::before_free(pointer);
  }
  heapvet::release(pointer, heapvet::Platform::origin());
}

void vPortInitialiseBlocks() {}

}  // extern "C"
// NOLINTEND(readability-inconsistent-declaration-parameter-name,readability-identifier-naming)
