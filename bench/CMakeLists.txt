# The firmwares of scripts/bench. firmware.py lists those that it wants in plan.cmake.
cmake_minimum_required(VERSION 3.22)
project(heapvet_bench LANGUAGES C CXX)

get_filename_component(root ${PROJECT_SOURCE_DIR}/.. ABSOLUTE)
include(${root}/cmake/Library.cmake)
include(${root}/cmake/toolchains/qemu.cmake)
heapvet_qemu_link_options(board rv32)
list(TRANSFORM board REPLACE "__ram_size=0x[0-9a-f]+" "__ram_size=0x4000000")

# Without these, GCC turns the loops of memset and memcpy into calls to themselves.
set_source_files_properties(harness.c PROPERTIES
  COMPILE_OPTIONS "-fno-builtin;-fno-tree-loop-distribute-patterns")

# add_heap(NAME IS_TIMED OPTION...): the library libNAME.a. A timed one reports each use of its lock.
function(add_heap name is_timed)
  list(TRANSFORM ARGN PREPEND CONFIG_)
  heapvet_add_library(${name} PORT riscv UNITY OPTIONS ${ARGN})
  add_library(${name}_harness OBJECT harness.c)
  target_compile_options(${name}_harness PRIVATE -O2 -g)
  target_link_libraries(${name}_harness PUBLIC ${name})
  if(CONFIG_HEAP_TRACING_STANDALONE=y IN_LIST ARGN)
    target_compile_definitions(${name}_harness INTERFACE BENCH_TRACE=1)
  else()
    target_compile_definitions(${name}_harness INTERFACE BENCH_TRACE=0)
  endif()
  if(is_timed)
    target_compile_definitions(${name} PRIVATE HEAPVET_TIMED_LOCK)
    target_sources(${name}_harness PRIVATE lock_timer.c)
  endif()
endfunction()

# add_firmware(NAME HEAP WORKLOAD SCALE): NAME.elf and NAME.map.
function(add_firmware name heap workload scale)
  add_executable(${name}.elf "${workload}")
  target_compile_definitions(${name}.elf PRIVATE BENCH_SCALE=${scale})
  target_compile_options(${name}.elf PRIVATE -O2 -g)
  target_link_libraries(${name}.elf PRIVATE ${heap}_harness)
  target_link_options(${name}.elf PRIVATE ${board} LINKER:--gc-sections,-Map=${name}.map)
endfunction()

include(${PROJECT_BINARY_DIR}/plan.cmake)
