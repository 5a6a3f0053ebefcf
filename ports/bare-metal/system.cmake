# A chip with no operating system. The port.cmake of each CPU includes this last.
set(port_platform_header ports/bare-metal/platform.hpp)
set(port_has_memory_map TRUE)
list(APPEND port_sources
  ports/bare-metal/console.cpp ports/bare-metal/roots.cpp ports/bare-metal/start.cpp
  ports/bare-metal/tasks.cpp)
list(APPEND port_optional_sources ports/bare-metal/linker_heap.cpp)
list(APPEND port_includes ports/bare-metal/include ports/standalone/no_rtos)
list(APPEND port_link_options LINKER:--undefined=heapvet_start)

include(${CMAKE_CURRENT_LIST_DIR}/malloc.cmake)
include(${CMAKE_CURRENT_LIST_DIR}/../standalone/parts.cmake)
