# The component for RV32, an object for each source as in ESP-IDF, for placement_test.py to read.
cmake_minimum_required(VERSION 3.22)
project(heapvet_placement LANGUAGES C CXX)

set(CMAKE_CXX_STANDARD 20)
add_compile_options(-ffunction-sections -fdata-sections)
include(../stand_in/build.cmake)

function(add_configuration name)
  add_idf_component(${name} esp32 ${repository}/ports/esp-idf/heap ${ARGN})
  # To read this for each source would take half of the time.
  target_precompile_headers(idf_${name} PRIVATE
    $<$<COMPILE_LANGUAGE:CXX>:${repository}/runtime/api/library.hpp>)
endfunction()

add_configuration(defaults FREERTOS_NUMBER_OF_CORES=1)
add_configuration(all_aids FREERTOS_NUMBER_OF_CORES=1
  HEAP_POISONING_COMPREHENSIVE=y HEAP_TRACING_STANDALONE=y HEAP_TRACE_HASH_MAP=y
  HEAP_TASK_TRACKING=y HEAP_TRACK_DELETED_TASKS=y HEAP_USE_HOOKS=y HEAPVET_SCOPES=y
  HEAPVET_FAILURE_INJECTION=y HEAPVET_CHECKED_ACCESSES=y)
add_configuration(to_host IDF_TARGET_ARCH_XTENSA=y FREERTOS_NUMBER_OF_CORES=2
  HEAP_POISONING_LIGHT=y HEAP_TRACING_TOHOST=y APPTRACE_DEST_JTAG=y
  HEAP_ABORT_WHEN_ALLOCATION_FAILS=y)
