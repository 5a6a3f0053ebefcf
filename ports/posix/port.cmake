# A Linux process that stands in for a chip.
if(NOT (CONFIG_IDF_TARGET_ESP32 OR CONFIG_IDF_TARGET_ESP32S3 OR CONFIG_IDF_TARGET_ESP32C3
        OR CONFIG_IDF_TARGET_ESP32C6))
  message(FATAL_ERROR "heapvet cannot be built with these options:\n"
    "  CONFIG_IDF_TARGET=\"${CONFIG_IDF_TARGET}\" has no memory map on the host: "
    "use esp32, esp32s3, esp32c3 or esp32c6")
endif()

set(port_platform_header ports/posix/library/platform.hpp)
set(port_has_memory_map TRUE)
set(port_sources
  ports/posix/library/chip_memory.cpp
  ports/posix/library/malloc.cpp
  ports/posix/library/observer.cpp
  ports/posix/library/platform.cpp
  ports/posix/library/roots.cpp
  ports/posix/library/stacks.cpp
  ports/posix/library/threads.cpp
  ports/standalone/no_watchpoints.cpp)
if(CONFIG_HEAP_TRACING_TOHOST)
  list(APPEND port_sources ports/posix/library/trace_file.cpp)
endif()
set(port_includes ports/standalone/no_rtos)
# Call stacks are unwound through the library's own frames.
set(port_compile_options -fasynchronous-unwind-tables)
set(port_link_libraries -pthread ${CMAKE_DL_LIBS})

# Code then runs at the addresses in the ELF file, as on a chip, unless the program asks otherwise.
set(is_program "$<STREQUAL:$<TARGET_PROPERTY:TYPE>,EXECUTABLE>")
set(wants_pie "$<BOOL:$<TARGET_PROPERTY:POSITION_INDEPENDENT_CODE>>")
set(port_link_options "$<$<AND:${is_program},$<NOT:${wants_pie}>>:-no-pie>")
if(CONFIG_HEAPVET_REPLACE_MALLOC)
  # A program may reach malloc only through `new` or strdup.
  list(APPEND port_link_options LINKER:--undefined=malloc)
endif()

include(${CMAKE_CURRENT_LIST_DIR}/../standalone/parts.cmake)
