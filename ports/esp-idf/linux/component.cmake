# What heap/CMakeLists.txt registers for ESP-IDF's `linux` target.
if(NOT CMAKE_HOST_SYSTEM_NAME STREQUAL "Linux")
  message(FATAL_ERROR "heapvet serves ESP-IDF's linux target on Linux only, "
    "and this is ${CMAKE_HOST_SYSTEM_NAME}")
endif()

set(platform_header ports/esp-idf/linux/platform.hpp)
set(fragments "")
set(linking "")
set(optional_components "")
# Programs for this target mix malloc with heap_caps_free, so the two must share a heap.
set(definitions CONFIG_HEAPVET_REPLACE_MALLOC=1)
set(options -fasynchronous-unwind-tables)
set(kept malloc __wrap_vPortCancelThread)
set(wrapped vPortCancelThread)

heapvet_runtime_sources(sources)
list(APPEND sources
  "${CMAKE_CURRENT_LIST_DIR}/platform.cpp"
  "${root}/ports/posix/library/malloc.cpp"
  "${root}/ports/posix/library/stacks.cpp")
if(CONFIG_HEAP_TRACING_TOHOST)
  list(APPEND sources "${root}/ports/posix/library/trace_file.cpp")
endif()
