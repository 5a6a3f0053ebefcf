include_guard(GLOBAL)
include(${CMAKE_CURRENT_LIST_DIR}/CheckedAccesses.cmake)

# heapvet_runtime_sources(RESULT [MEMORY_MAP]): the sources of runtime/ for the CONFIG_* variables
# in scope, which ESP-IDF's build sets as ours does. MEMORY_MAP is for a port that has a chip's
# soc_memory_regions.
function(heapvet_runtime_sources result)
  cmake_parse_arguments(PARSE_ARGV 1 arg MEMORY_MAP "" "")
  set(sources
    access.cpp
    allocation.cpp
    console.cpp
    failure.cpp
    fault_text.cpp
    faults.cpp
    heap_caps.cpp
    information.cpp
    integrity.cpp
    leak_scan.cpp
    multi_heap.cpp
    regions.cpp
    scopes.cpp
    sites.cpp
    tasks.cpp)
  if(CONFIG_HEAP_TRACING_TOHOST)
    list(APPEND sources trace_standalone_off.cpp trace_tohost.cpp)
  elseif(CONFIG_HEAP_TRACING_STANDALONE)
    list(APPEND sources trace_dump.cpp trace_standalone.cpp trace_tohost_off.cpp)
  else()
    list(APPEND sources trace_off.cpp trace_standalone_off.cpp trace_tohost_off.cpp)
  endif()
  if(CONFIG_HEAP_TASK_TRACKING)
    list(APPEND sources task_stats.cpp task_text.cpp task_view.cpp)
  endif()
  if(CONFIG_HEAPVET_CHECKED_ACCESSES)
    list(APPEND sources checked_accesses.cpp checked_printf.cpp checked_strings.cpp)
  endif()
  if(arg_MEMORY_MAP)
    list(APPEND sources memory_map.cpp)
  endif()
  cmake_path(GET CMAKE_CURRENT_FUNCTION_LIST_DIR PARENT_PATH root)
  list(TRANSFORM sources PREPEND "${root}/runtime/api/")
  set(${result} "${sources}" PARENT_SCOPE)
endfunction()

# Keeps GCC from trading registers and size for speed that a chip does not gain.
function(heapvet_tune_runtime target)
  set(flags
    # The search through the regions nearly always ends at the first. GCC would move all that an
    # allocation needs out of that loop, or compute it early, and so save every register.
    -fno-move-loop-invariants -fno-tree-loop-im -fno-tree-pre -fno-schedule-insns
    # These copy loop tests, exits and common tails.
    -fno-tree-ch -fno-shrink-wrap -freorder-blocks-algorithm=simple)
  target_compile_options(${target} PRIVATE "$<$<CXX_COMPILER_ID:GNU>:${flags}>")
endfunction()
