cmake_minimum_required(VERSION 3.22)
project(heapvet VERSION 0.1.0 LANGUAGES C CXX
  DESCRIPTION "A heap debugger for embedded firmware")

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)

if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()

option(BUILD_TESTING "Build the tests" ${PROJECT_IS_TOP_LEVEL})

include(cmake/Warnings.cmake)

# The build tree has the layout of an installation, so the tool finds its library the same way in
# both: relative to its own executable.
set(HEAPVET_PRELOAD_DIR lib/heapvet)
set(HEAPVET_PRELOAD_NAME heapvet-preload)

foreach(part runtime ports tool examples)
  if(EXISTS ${PROJECT_SOURCE_DIR}/${part}/CMakeLists.txt)
    add_subdirectory(${part})
  endif()
endforeach()

if(BUILD_TESTING)
  enable_testing()
  add_subdirectory(tests)
endif()
