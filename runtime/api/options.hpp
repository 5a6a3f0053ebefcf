// The Kconfig options as constants, so that the code for every choice is always compiled.
#pragma once

#include <bit>
#include <cstddef>

#include "runtime/checks/config.hpp"
#include "sdkconfig.h"

namespace heapvet::options {

#if defined(CONFIG_HEAP_POISONING_COMPREHENSIVE)
inline constexpr Level level = Level::comprehensive;
#elif defined(CONFIG_HEAP_POISONING_LIGHT)
inline constexpr Level level = Level::light;
#else
inline constexpr Level level = Level::basic;
#endif

enum class Assertions { enabled, silent, disabled };

#if defined(CONFIG_COMPILER_OPTIMIZATION_ASSERTIONS_DISABLE)
inline constexpr Assertions assertions = Assertions::disabled;
#elif defined(CONFIG_COMPILER_OPTIMIZATION_ASSERTIONS_SILENT)
inline constexpr Assertions assertions = Assertions::silent;
#else
inline constexpr Assertions assertions = Assertions::enabled;
#endif

#if defined(CONFIG_HEAP_TRACING_STANDALONE) || defined(CONFIG_HEAP_TRACING_TOHOST)
inline constexpr bool traces = true;
inline constexpr std::size_t trace_depth = CONFIG_HEAP_TRACING_STACK_DEPTH;
#else
inline constexpr bool traces = false;
inline constexpr std::size_t trace_depth = 0;
#endif

#if defined(CONFIG_HEAPVET_CHECKED_ACCESSES)
inline constexpr bool checks_accesses = true;
#else
inline constexpr bool checks_accesses = false;
#endif

#if defined(CONFIG_HEAP_USE_HOOKS)
inline constexpr bool uses_hooks = true;
#else
inline constexpr bool uses_hooks = false;
#endif

#if defined(CONFIG_HEAP_ABORT_WHEN_ALLOCATION_FAILS)
inline constexpr bool aborts_on_failure = true;
#else
inline constexpr bool aborts_on_failure = false;
#endif

#if defined(CONFIG_HEAP_TASK_TRACKING)
inline constexpr bool tracks_tasks = true;
#else
inline constexpr bool tracks_tasks = false;
#endif

#if defined(CONFIG_HEAP_TRACK_DELETED_TASKS)
inline constexpr bool lists_deleted_tasks = true;
#else
inline constexpr bool lists_deleted_tasks = false;
#endif

// Ids index their tables unchecked, so each capacity is a power of two.
#if defined(CONFIG_HEAPVET_SITES)
inline constexpr bool has_sites = true;
inline constexpr std::size_t site_capacity = std::bit_ceil<std::size_t>(CONFIG_HEAPVET_SITE_COUNT);
inline constexpr std::size_t site_depth = CONFIG_HEAPVET_SITE_DEPTH;
#else
inline constexpr bool has_sites = false;
inline constexpr std::size_t site_capacity = 1;
inline constexpr std::size_t site_depth = 1;
#endif

/// Whether blocks know their task.
inline constexpr bool has_tasks = tracks_tasks || level != Level::basic;
#if defined(CONFIG_HEAPVET_TASK_COUNT)
inline constexpr std::size_t task_capacity = std::bit_ceil<std::size_t>(CONFIG_HEAPVET_TASK_COUNT);
#else
inline constexpr std::size_t task_capacity = 4;
#endif

#if defined(CONFIG_HEAPVET_QUARANTINE)
inline constexpr std::size_t quarantine_bytes = CONFIG_HEAPVET_QUARANTINE_BYTES;
inline constexpr std::size_t quarantine_blocks = CONFIG_HEAPVET_QUARANTINE_BLOCKS;
#else
inline constexpr std::size_t quarantine_bytes = 0;
inline constexpr std::size_t quarantine_blocks = 0;
#endif

#if defined(CONFIG_HEAPVET_LEAK_SCAN)
inline constexpr bool scans_for_leaks = true;
#else
inline constexpr bool scans_for_leaks = false;
#endif

#if defined(CONFIG_HEAPVET_EXPLAIN_FAILURES)
inline constexpr bool explains_failures = true;
#else
inline constexpr bool explains_failures = false;
#endif

#if defined(CONFIG_HEAPVET_FAILURE_INJECTION)
inline constexpr bool injects_failures = true;
#else
inline constexpr bool injects_failures = false;
#endif

#if defined(CONFIG_HEAPVET_SCOPES)
inline constexpr std::size_t scope_blocks = CONFIG_HEAPVET_SCOPE_BLOCKS;
#else
inline constexpr std::size_t scope_blocks = 0;
#endif

}  // namespace heapvet::options
