# heapvet::heapvet: the library that users link.
set(default_port "")
if(CMAKE_SYSTEM_NAME STREQUAL "Linux")
  set(default_port posix)
endif()
# A project may set this, and HEAPVET_SDKCONFIG, as a plain variable before it adds heapvet.
if(NOT DEFINED HEAPVET_PORT)
  set(HEAPVET_PORT "${default_port}" CACHE STRING "The folder of ports/ to build the library for")
endif()

if(HEAPVET_PORT STREQUAL "")
  set(no_port "heapvet has no port for ${CMAKE_SYSTEM_NAME} on ${CMAKE_SYSTEM_PROCESSOR}")
  if(NOT PROJECT_IS_TOP_LEVEL OR CMAKE_CROSSCOMPILING)
    message(FATAL_ERROR "${no_port}: name one with -DHEAPVET_PORT")
  endif()
  message(STATUS "${no_port}, so the library is not built")
  return()
endif()

include(${PROJECT_SOURCE_DIR}/cmake/Menuconfig.cmake)
heapvet_find_sdkconfig(sdkconfig)
heapvet_add_library(heapvet PORT ${HEAPVET_PORT} SDKCONFIG "${sdkconfig}")
add_library(heapvet::heapvet ALIAS heapvet)
heapvet_add_menuconfig(${HEAPVET_PORT} "${sdkconfig}" "${CMAKE_CURRENT_BINARY_DIR}/heapvet_config")
