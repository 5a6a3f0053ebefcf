# FreeRTOS on RV32, on Cortex-M, or in its POSIX simulator.
if(CONFIG_HEAPVET_NO_LOCK)
  message(FATAL_ERROR "heapvet cannot be built with these options:\n"
    "  CONFIG_HEAPVET_NO_LOCK=y is not safe under FreeRTOS")
endif()

# The target that carries the include paths of the kernel, its port and FreeRTOSConfig.h.
set(kernel freertos_kernel)
if(DEFINED HEAPVET_FREERTOS_KERNEL)
  set(kernel ${HEAPVET_FREERTOS_KERNEL})
endif()
if(NOT TARGET ${kernel})
  message(FATAL_ERROR "heapvet's FreeRTOS port needs the target \"${kernel}\": add the kernel "
    "before heapvet, or set HEAPVET_FREERTOS_KERNEL to a target with its include paths")
endif()

# FreeRTOSConfig.h includes this header, so the kernel needs it without depending on the library.
if(NOT TARGET heapvet_freertos_hooks)
  add_library(heapvet_freertos_hooks INTERFACE)
  add_library(heapvet::freertos_hooks ALIAS heapvet_freertos_hooks)
  target_include_directories(heapvet_freertos_hooks INTERFACE "${root}/ports/freertos/hooks")
endif()

set(port_sources
  ports/freertos/heap.cpp
  ports/freertos/heap_stats.cpp
  ports/freertos/memory.cpp
  ports/freertos/tasks.cpp)
set(port_optional_sources ports/freertos/heap_regions.cpp)
set(port_includes ports/freertos/include ports/freertos/hooks)
set(port_system_libraries ${kernel})
# The kernel comes after the library in the link, and may be the only caller of these.
set(port_link_options LINKER:--undefined=pvPortMalloc,--undefined=heapvet_freertos_task_created)

if(CMAKE_SYSTEM_NAME STREQUAL "Linux")
  set(port_platform_header ports/freertos/posix/platform.hpp)
  list(APPEND port_sources ports/freertos/posix/simulator.cpp ports/posix/library/stacks.cpp
    ports/standalone/no_watchpoints.cpp)
  set(port_compile_options -fasynchronous-unwind-tables)
  set(port_link_libraries -pthread)
else()
  set(port_platform_header ports/freertos/chip/platform.hpp)
  list(APPEND port_sources ports/bare-metal/console.cpp ports/freertos/chip/roots.cpp)
  list(APPEND port_includes ports/bare-metal/include)
  if(CMAKE_SYSTEM_PROCESSOR MATCHES "^([Rr][Ii][Ss][Cc]|rv32)" OR CMAKE_C_COMPILER MATCHES "riscv[^/]*$")
    include(${CMAKE_CURRENT_LIST_DIR}/../riscv/cpu.cmake)
  else()
    include(${CMAKE_CURRENT_LIST_DIR}/../cortex-m/cpu.cmake)
  endif()
  include(${CMAKE_CURRENT_LIST_DIR}/../bare-metal/malloc.cmake)
endif()

include(${CMAKE_CURRENT_LIST_DIR}/../standalone/parts.cmake)
