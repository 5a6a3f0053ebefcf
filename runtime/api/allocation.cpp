#include "runtime/api/allocation.hpp"

#include "runtime/api/console.hpp"
#include "runtime/api/library.hpp"

namespace heapvet {
namespace {

constinit esp_alloc_failed_hook_t failure_callback = nullptr;

constexpr Caps word_caps = MALLOC_CAP_EXEC | MALLOC_CAP_32BIT;

/// Memory with `word_caps` comes in whole words. Returns false if no memory can have the request's
/// capabilities.
[[gnu::always_inline]] inline bool fit_to_words(Request& request) {
  if ((request.caps & word_caps) == 0) [[likely]] {
    return true;
  }
  if (request.size <= LibraryConfig::max_region_bytes) {
    request.size = align_up(request.size, 4);
  }
  if ((request.caps & MALLOC_CAP_EXEC) == 0) {
    return true;
  }
  request.caps |= MALLOC_CAP_32BIT;
  return (request.caps & (MALLOC_CAP_8BIT | MALLOC_CAP_DMA)) == 0;
}

[[gnu::always_inline]] inline bool normalize(Request& request, Call& call) {
  const bool is_possible = fit_to_words(request);
  Platform::adjust(request);
  call.request.set(request);
  return is_possible;
}

[[gnu::always_inline]] inline void call_alloc_hook(void* pointer, std::size_t size, Caps caps) {
  if (options::uses_hooks && esp_heap_trace_alloc_hook != nullptr) {
    esp_heap_trace_alloc_hook(pointer, size, caps);
  }
}

[[gnu::always_inline]] inline void call_free_hook(void* pointer) {
  if (options::uses_hooks && esp_heap_trace_free_hook != nullptr) {
    esp_heap_trace_free_hook(pointer);
  }
}

/// How much of a block of `size` bytes the holder of `pointer` may use.
template <class P = Platform>
[[gnu::always_inline]] inline std::size_t callers_part([[maybe_unused]] const void* pointer,
                                                       std::size_t size) {
  if constexpr (P::has_reversed_memory) {
    return size != 0 && P::is_reversed(pointer) ? size - P::reversed_link_bytes : size;
  }
  return size;
}

/// realloc where either block may be seen in reverse: the words keep the caller's order.
[[maybe_unused]] void* move_by_words(void* pointer, std::size_t size, const Request& request,
                                     const Origin& origin) {
  void* moved = try_allocate(request, origin);
  if (moved != nullptr) {
    copy_words<LibraryConfig::words_only>(address_of(moved), address_of(pointer),
                                          std::min(size, request.size));
    release(pointer, origin);
  }
  return moved;
}

bool share_a_pool(const void* first, const void* second) {
  const Locked locked;
  return the_heap.state().pool_holding(address_of(first)) ==
         the_heap.state().pool_holding(address_of(second));
}

[[gnu::always_inline]] inline void begin_allocation(std::size_t size, Call& call) {
  Platform::prepare();
  call.size = size;
  call.capture_stack(true, options::traces && the_tracer.wants_allocating_stack());
  the_tracer.before_events();
}

/// The free hook is told of `freed`, unless that is null.
[[gnu::always_inline]] inline void* end_allocation(void* block, const Request& request,
                                                   const Request& asked, void* freed = nullptr) {
  the_tracer.after_events();
  if (freed != nullptr) {
    call_free_hook(freed);
  }
  void* pointer = Platform::to_caller(block, request);
  call_alloc_hook(pointer, asked.size, asked.caps);
  return pointer;
}

// NOLINTBEGIN(misc-no-recursion): an attempt that is made again calls nothing when it fails.
[[gnu::cold, gnu::noinline]] void* allocate_after_obstacle(std::size_t size, Caps caps,
                                                           Origin origin) {
  if (size == 0) {
    return nullptr;
  }
  const Request asked{size, caps};
  Request fitted{size, caps};
  void* pointer = nullptr;
  if (fit_to_words(fitted)) {
    Call call{origin, HEAPVET_IN_ALLOCATE};
    Request adjusted{fitted.size, fitted.caps};
    Platform::adjust(adjusted);
    if constexpr (options::has_tasks) {
      const Locked locked;
      current_task_id();
    }
    pointer = the_heap.persevere(adjusted, call, [&] {
      return attempt_allocation(fitted.size, fitted.caps, origin, &asked);
    });
  }
  return pointer != nullptr ? pointer : fail_request(asked, origin, "heap_caps_malloc");
}

[[gnu::cold, gnu::noinline]] void release_after_refusal(void* pointer, Origin origin) {
  Call call{origin, HEAPVET_IN_FREE};
  Claim claim;
  the_heap.insist(Platform::from_caller(pointer), call, claim, [&] {
    bool is_refused = false;
    attempt_release(pointer, origin, &is_refused);
    return !is_refused;
  });
}

}  // namespace

[[gnu::noinline]] void* attempt_allocation(std::size_t size, Caps caps, Origin origin,
                                           const Request* asked) {
  Request request{size, caps};
  Call call{origin, HEAPVET_IN_ALLOCATE};
  call.is_hurried = true;
  call.asked = asked;
  void* block = nullptr;
  if (size != 0 && (__builtin_expect(caps & word_caps, 0) == 0 || asked != nullptr)) [[likely]] {
    begin_allocation(asked != nullptr ? asked->size : size, call);
    Platform::adjust(request);
    call.request.set(request);
    block = the_heap.try_allocate(request, call);
  }
  if (block == nullptr) [[unlikely]] {
    return asked == nullptr ? allocate_after_obstacle(size, caps, origin) : nullptr;
  }
  return end_allocation(block, request, asked != nullptr ? *asked : Request{size, caps});
}

[[gnu::noinline]] void attempt_release(void* pointer, Origin origin, bool* is_refused) {
  Call call{origin, HEAPVET_IN_FREE};
  call.capture_stack(options::quarantine_blocks != 0,
                     options::traces && the_tracer.wants_freeing_stack());
  the_tracer.before_events();
  if (the_heap.try_release(Platform::from_caller(pointer), call)) [[likely]] {
    the_tracer.after_events();
    call_free_hook(pointer);
  } else if (is_refused == nullptr) {
    release_after_refusal(pointer, origin);
  } else {
    *is_refused = true;
  }
}
// NOLINTEND(misc-no-recursion)

void* try_allocate(Request request, const Origin& origin) {
  const Request asked = request;
  Call call{origin, HEAPVET_IN_ALLOCATE};
  begin_allocation(asked.size, call);
  void* block = normalize(request, call) ? the_heap.allocate_out_of_line(request, call) : nullptr;
  return block != nullptr ? end_allocation(block, request, asked) : nullptr;
}

void* try_reallocate(void* pointer, Request request, const Origin& origin, bool& is_refused) {
  if (pointer == nullptr) {
    return try_allocate(request, origin);
  }
  const Request asked = request;
  void* old_block = Platform::from_caller(pointer);
  Call call{origin, HEAPVET_IN_REALLOC};
  call.size = asked.size;
  call.replaced = address_of(old_block);
  const std::optional<std::size_t> old_size = the_heap.size_of(old_block, call);
  is_refused = !old_size;
  if constexpr (Platform::has_reversed_memory) {
    if (!is_refused && (old_block != pointer || (request.caps & MALLOC_CAP_EXEC) != 0)) {
      return move_by_words(pointer, callers_part(pointer, *old_size), request, origin);
    }
  }
  if (is_refused || !normalize(request, call)) {
    return nullptr;
  }
  call.capture_stack(true, options::traces && (the_tracer.wants_allocating_stack() ||
                                               the_tracer.wants_freeing_stack()));
  the_tracer.before_events();
  void* block = the_heap.reallocate_checked(old_block, *old_size, request, call);
  if (block == nullptr) {
    return nullptr;
  }
  const bool has_left_pool = options::uses_hooks && !share_a_pool(block, old_block);
  return end_allocation(block, request, asked, has_left_pool ? pointer : nullptr);
}

std::size_t usable_size(void* pointer, const Origin& origin) {
  Call call{origin, HEAPVET_IN_GET_SIZE};
  const std::size_t size =
      callers_part(pointer, the_heap.size_of(Platform::from_caller(pointer), call).value_or(0));
  Platform::on_size_told(address_of(pointer), size);
  return size;
}

void* fail_allocation(std::size_t size, Caps caps, const char* function) {
  esp_alloc_failed_hook_t callback = nullptr;
  {
    const Locked locked;
    callback = failure_callback;
  }
  if (callback != nullptr) {
    callback(size, caps, function);
  }
  if constexpr (options::aborts_on_failure) {
    Printer message{Channel::error};
    message.print("Mem alloc fail. size 0x%08zx caps 0x%08zx", size, std::size_t{caps});
    Tracer::before_exit();
    Platform::abort(message.take_line());
  }
  return nullptr;
}

void* allocate_privately(std::size_t size) {
  Call call{Platform::origin(), HEAPVET_IN_ALLOCATE};
  call.is_private = true;
  call.capture_stack(true, false);
  return the_heap.allocate_out_of_line({size, MALLOC_CAP_DEFAULT}, call);
}

void release_privately(void* pointer) {
  if (pointer != nullptr) {
    Call call{Platform::origin(), HEAPVET_IN_FREE};
    call.is_private = true;
    call.capture_stack(true, false);
    the_heap.release_out_of_line(pointer, call);
  }
}

}  // namespace heapvet

esp_err_t heap_caps_register_failed_alloc_callback(esp_alloc_failed_hook_t callback) {
  if (callback == nullptr) {
    return ESP_ERR_INVALID_ARG;
  }
  const heapvet::Locked locked;
  heapvet::failure_callback = callback;
  return ESP_OK;
}
