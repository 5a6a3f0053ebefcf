// Tells the user's frames from the machinery around them.
#pragma once

#include <string>
#include <string_view>

#include "tool/model/stack.hpp"

namespace heapvet::analysis {

/// Part of the C or C++ library, the loader, or a system header.
[[nodiscard]] bool is_system_code(const model::Frame& frame);

/// Allocates or frees on behalf of its caller, wherever it is defined.
[[nodiscard]] bool is_wrapper(const model::Frame& frame);

/// Inside ESP-IDF's heap.
[[nodiscard]] bool is_heap_code(const model::Frame& frame);

/// Inside ESP-IDF's heap, or on the way from a failed assertion to its backtrace.
[[nodiscard]] bool is_heap_or_panic_code(const model::Frame& frame);

/// Follows a link in the allocator's own records, so a crash there means that they are damaged.
[[nodiscard]] bool is_allocator_core(std::string_view function);

/// Calls main or a thread's function.
[[nodiscard]] bool is_start_up(const model::Frame& frame);

/// Aborts for _FORTIFY_SOURCE, when a call is about to overrun its buffer.
[[nodiscard]] bool is_fortify_failure(const model::Frame& frame);

[[nodiscard]] bool is_operator_new(const model::Frame& frame);
[[nodiscard]] bool is_operator_delete(const model::Frame& frame);

/// The name by which the user called the function: "strlen" for glibc's `__strlen_avx2`.
[[nodiscard]] std::string called_name(const model::Frame& frame);

}  // namespace heapvet::analysis
