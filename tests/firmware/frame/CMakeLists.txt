# The cross build for one chip. Suites see CHIP (rv32 or cortex-m3), its `port`, and the `root` of
# the repository.
cmake_minimum_required(VERSION 3.22)
project(heapvet_firmware_tests LANGUAGES C CXX)

set(CMAKE_C_STANDARD 11)
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)

get_filename_component(root ${PROJECT_SOURCE_DIR}/../../.. ABSOLUTE)
include(${root}/cmake/Library.cmake)
include(${root}/cmake/toolchains/qemu.cmake)
heapvet_qemu_link_options(qemu_link_options ${CHIP})
set(port cortex-m)
if(CHIP STREQUAL "rv32")
  set(port riscv)
endif()

# GCC knows where its libraries' headers are, and clang-tidy must be told.
set(headers ${CMAKE_CXX_IMPLICIT_INCLUDE_DIRECTORIES})
list(FILTER headers INCLUDE REGEX "/c\\+\\+/")
set(c_headers ${CMAKE_C_IMPLICIT_INCLUDE_DIRECTORIES})
list(FILTER c_headers INCLUDE REGEX "picolibc")
list(TRANSFORM headers REPLACE ".+" "$<$<COMPILE_LANGUAGE:CXX>:-idirafter\\0>")
list(TRANSFORM c_headers PREPEND -idirafter)
add_compile_options(${headers} ${c_headers})

# firmware_library(NAME [PORT name] OPTION...), with each option's CONFIG_ left out. It is compiled
# only if a firmware links it, and then takes several seconds: use one of those below if you can.
function(firmware_library name)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" PORT "")
  if(NOT arg_PORT)
    set(arg_PORT ${port})
  endif()
  list(TRANSFORM arg_UNPARSED_ARGUMENTS PREPEND CONFIG_ OUTPUT_VARIABLE options)
  heapvet_add_library(${name} PORT ${arg_PORT} UNITY OPTIONS ${options})
  set_target_properties(${name} PROPERTIES EXCLUDE_FROM_ALL ON)
  target_compile_options(${name} PRIVATE -g1)
endfunction()

# add_firmware(NAME LIBRARY SOURCE...): NAME.elf at the top of this build, with debug information.
# It is not optimized unless you add an option. It must end by calling exit or returning from main.
function(add_firmware name library)
  add_executable(${name} ${ARGN})
  set_target_properties(${name} PROPERTIES
    SUFFIX .elf RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
  target_include_directories(${name} PRIVATE ${root})
  target_compile_options(${name} PRIVATE -g)
  target_link_libraries(${name} PRIVATE ${library})
  target_link_options(${name} PRIVATE ${qemu_link_options})
  heapvet_enable_warnings(${name})
endfunction()

firmware_library(heap_basic)
firmware_library(heap_light HEAP_POISONING_LIGHT=y HEAP_TRACING_STANDALONE=y
  HEAP_TRACING_STACK_DEPTH=4 HEAP_TASK_TRACKING=y HEAP_USE_HOOKS=y)
firmware_library(heap_comprehensive HEAP_POISONING_COMPREHENSIVE=y HEAP_TRACING_STANDALONE=y
  HEAP_TRACE_HASH_MAP=y HEAPVET_SITE_DEPTH=1 HEAPVET_QUARANTINE=n
  HEAPVET_SCOPES=y HEAPVET_FAILURE_INJECTION=y)

string(REPLACE "," ";" suites "${SUITES}")
foreach(suite IN LISTS suites)
  add_subdirectory(../${suite} ${suite})
endforeach()
