// What heap_caps_* and a port's malloc family are made of. Each takes the entry point's origin, so
// that a stack starts at the program's call.
#pragma once

#include <cstddef>

#include "runtime/api/failure.hpp"
#include "runtime/api/platform.hpp"
#include "runtime/caps/heap.hpp"

namespace heapvet {

// The two attempts make no call that returns to them, and so save next to no registers. One that
// meets an obstacle has it removed and is made again, with its last argument set. Then it only
// fails.

/// `asked` is what the program asked for, before it was fitted to the memory.
[[nodiscard]] void* attempt_allocation(std::size_t size, Caps caps, Origin origin,
                                       const Request* asked);
void attempt_release(void* pointer, Origin origin, bool* is_refused);

/// The size is not 0. Calls the hook on success, and nothing on failure.
[[nodiscard]] void* try_allocate(Request request, const Origin& origin);

/// As above; a null `pointer` is allowed. On failure the block is kept. `is_refused` is set if that
/// is because of the pointer, which has then been reported.
[[nodiscard]] void* try_reallocate(void* pointer, Request request, const Origin& origin,
                                   bool& is_refused);

/// Null is ignored.
[[gnu::always_inline]] inline void release(void* pointer, Origin origin) {
  if (pointer != nullptr) {
    attempt_release(pointer, origin, nullptr);
  }
}

[[nodiscard]] std::size_t usable_size(void* pointer, const Origin& origin);

/// Calls the failure callback, and aborts if so configured. Returns null.
[[gnu::cold]] void* fail_allocation(std::size_t size, Caps caps, const char* function);

[[gnu::always_inline]] inline void* fail_request(const Request& request, const Origin& origin,
                                                 const char* function) {
  note_failure(request, origin);
  return fail_allocation(request.size, request.caps, function);
}

/// All of heap_caps_malloc, by the shortest way.
[[nodiscard, gnu::always_inline]] inline void* allocate_plainly(std::size_t size, Caps caps,
                                                                Origin origin) {
  if (size != 0 && is_failure_injected(size, origin)) {
    return fail_allocation(size, caps, "heap_caps_malloc");
  }
  return attempt_allocation(size, caps, origin, nullptr);
}

/// malloc's choice of memory, with the callback on failure. The request's capabilities are ignored,
/// and its size is not 0.
[[nodiscard]] void* allocate_by_default(Request request, const Origin& origin);
[[nodiscard]] void* reallocate_by_default(void* pointer, Request request, const Origin& origin);

/// For the library's own blocks, which no task, trace or hook knows of.
[[nodiscard]] void* allocate_privately(std::size_t size);
void release_privately(void* pointer);

}  // namespace heapvet
