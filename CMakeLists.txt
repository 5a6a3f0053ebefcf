cmake_minimum_required(VERSION 3.22)

# ESP-IDF's component manager fetches one folder, and the component needs the whole repository.
if(COMMAND idf_component_register
   AND (CMAKE_BUILD_EARLY_EXPANSION OR COMPONENT_DIR STREQUAL CMAKE_CURRENT_LIST_DIR))
  include(${CMAKE_CURRENT_LIST_DIR}/ports/esp-idf/heap/CMakeLists.txt)
  return()
endif()

# A project that has no version would take ours.
set(heapvet_version "")
if(CMAKE_SOURCE_DIR STREQUAL CMAKE_CURRENT_SOURCE_DIR)
  set(heapvet_version VERSION 0.1.0)
endif()
project(heapvet ${heapvet_version} LANGUAGES C CXX
  DESCRIPTION "A heap debugger for embedded firmware")

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)

if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()

include(cmake/Library.cmake)
add_subdirectory(runtime)
add_subdirectory(ports)

# Other projects, and cross builds, get the library alone.
if(NOT PROJECT_IS_TOP_LEVEL OR CMAKE_CROSSCOMPILING)
  return()
endif()

include(packaging/Sources.cmake)

# -m32 is for the library: few machines have the tool's dependencies at 32 bits.
set(tool_default ON)
if(CMAKE_CXX_FLAGS MATCHES "(^| )-m32( |$)" OR CMAKE_C_FLAGS MATCHES "(^| )-m32( |$)")
  set(tool_default OFF)
endif()
option(HEAPVET_BUILD_TOOL "Build the heapvet command, and not only the library" ${tool_default})
option(BUILD_TESTING "Build the tests" ON)
if(NOT HEAPVET_BUILD_TOOL)
  return()
endif()

# The build tree has the layout of an installation, so the tool finds its library the same way in
# both: relative to its own executable.
set(HEAPVET_PRELOAD_DIR lib/heapvet)
set(HEAPVET_PRELOAD_NAME heapvet-preload)

if(CMAKE_SYSTEM_NAME STREQUAL "Linux" AND CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64"
   AND CMAKE_SIZEOF_VOID_P EQUAL 8)
  add_subdirectory(ports/posix/preload)
else()
  message(STATUS "heapvet run needs x86-64 Linux, so its library is not built")
endif()
add_subdirectory(tool)
add_subdirectory(examples)
add_subdirectory(packaging)

if(BUILD_TESTING)
  enable_testing()
  add_subdirectory(tests)
elseif(HEAPVET_FUZZ)
  add_subdirectory(tests/fuzz)
endif()
