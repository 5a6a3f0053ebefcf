# A Cortex-M3 firmware with newlib. images_test.py builds it, with no toolchain file of ours.
cmake_minimum_required(VERSION 3.22)
project(heapvet_newlib_test LANGUAGES C CXX ASM)
set(CMAKE_CXX_STANDARD 20)

get_filename_component(root ${PROJECT_SOURCE_DIR}/../../../.. ABSOLUTE)
include(${root}/cmake/Library.cmake)
include(${root}/tests/api/portable/sources.cmake)
heapvet_add_library(heap PORT cortex-m UNITY OPTIONS CONFIG_HEAP_POISONING_LIGHT=y ${OPTIONS})

add_executable(port.elf
  ${api_harness_sources} ${root}/tests/api/portable/main.c ../port_test.cpp ../timer.c vectors.S)
target_include_directories(port.elf PRIVATE ${api_harness_dir})
target_compile_definitions(port.elf PRIVATE _GNU_SOURCE)
target_compile_options(port.elf PRIVATE $<$<COMPILE_LANGUAGE:CXX>:-O1 -fno-builtin>)
target_link_libraries(port.elf PRIVATE heap)
# The toolchain's own linker script, with everything in the board's first RAM.
target_link_options(port.elf PRIVATE --specs=rdimon.specs
  LINKER:--section-start=.vectors=0,--undefined=vectors
  LINKER:--defsym=__heap_start=_end,--defsym=__heap_end=0x300000)
