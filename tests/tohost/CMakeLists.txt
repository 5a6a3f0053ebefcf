# Host-based tracing on the host port. tests/firmware/tohost does the same on the chips.
include(${PROJECT_SOURCE_DIR}/cmake/Library.cmake)

heapvet_add_library(tohost_heap UNITY
  OPTIONS CONFIG_HEAP_TRACING_TOHOST=y CONFIG_HEAPVET_TRACE_BUFFER_BYTES=2048)

add_executable(tohost_scenarios scenarios.c workload.c)
target_compile_definitions(tohost_scenarios PRIVATE _GNU_SOURCE)
target_link_libraries(tohost_scenarios PRIVATE tohost_heap)
add_executable(tohost_two_cores two_cores.cpp)
foreach(program tohost_scenarios tohost_two_cores)
  target_include_directories(${program} PRIVATE ${PROJECT_SOURCE_DIR})
  target_compile_options(${program} PRIVATE -O0 -g -fno-builtin)
  heapvet_enable_warnings(${program})
endforeach()

find_program(HEAPVET_TEST_PYTHON python3 PATHS /usr/bin NO_DEFAULT_PATH)
find_program(HEAPVET_TEST_PYTHON python3 REQUIRED)
add_test(NAME ToHost.OnTheHost
  COMMAND ${HEAPVET_TEST_PYTHON} -B ${CMAKE_CURRENT_SOURCE_DIR}/tohost_test.py OnTheHost)
set_tests_properties(ToHost.OnTheHost PROPERTIES TIMEOUT 300 ENVIRONMENT
  "HEAPVET_TOOL=$<TARGET_FILE:heapvet_tool>;PROGRAMS=${CMAKE_CURRENT_BINARY_DIR}")
