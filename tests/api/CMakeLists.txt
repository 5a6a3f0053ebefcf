# The library through its public headers. portable/ runs on any port, and host/ only here.
include(${PROJECT_SOURCE_DIR}/cmake/Library.cmake)
include(portable/sources.cmake)

set(host_sources
  host/main.c host/chips_test.c host/console_test.c host/damage_test.c host/malloc_test.cpp
  host/tasks_test.c host/threads_test.c)

# Without the optimizer the tests compile faster, and none of their allocations is left out.
function(api_settings name library)
  set_target_properties(${name} PROPERTIES C_STANDARD 11 C_EXTENSIONS OFF)
  target_include_directories(${name} PRIVATE ${api_harness_dir})
  target_compile_definitions(${name} PRIVATE _GNU_SOURCE)
  target_compile_options(${name} PRIVATE -O0)
  target_link_libraries(${name} PRIVATE ${library})
  heapvet_enable_warnings(${name})
endfunction()

function(api_program name library)
  add_executable(${name} ${ARGN})
  api_settings(${name} "${library}")
endfunction()

function(api_test name)
  add_test(NAME Api.${name} COMMAND ${ARGN})
  set_tests_properties(Api.${name} PROPERTIES TIMEOUT 600)
endfunction()

# api_configuration(NAME [M32] [PIE] OPTION...), with each option's CONFIG_ left out.
function(api_configuration name)
  cmake_parse_arguments(PARSE_ARGV 1 arg "M32;PIE" "" "")
  list(TRANSFORM arg_UNPARSED_ARGUMENTS PREPEND CONFIG_ OUTPUT_VARIABLE options)
  set(library api_${name})
  if(NOT arg_M32)
    heapvet_add_library(${library} UNITY OPTIONS ${options})
  elseif(CMAKE_SYSTEM_PROCESSOR STREQUAL "x86_64")
    # Not every x86-64 kernel runs 32-bit programs, but QEMU always does.
    find_program(HEAPVET_QEMU_I386 qemu-i386 REQUIRED)
    set(emulator ${HEAPVET_QEMU_I386})
    set(width -m32)
    heapvet_add_library(${library} UNITY M32 OPTIONS ${options})
  else()
    return()
  endif()

  add_library(${library}_fixture OBJECT ${api_harness_sources} host/test_platform.c)
  api_settings(${library}_fixture ${library})
  set(programs host)
  # The portable cases make allocations fail.
  if(NOT CONFIG_HEAP_ABORT_WHEN_ALLOCATION_FAILS=y IN_LIST options)
    list(APPEND programs portable)
  endif()
  set(portable_sources ${api_portable_sources})
  foreach(program IN LISTS programs)
    set(target ${library}_${program})
    api_program(${target} "${library}_fixture;${library}" ${${program}_sources})
    set_target_properties(${target} PROPERTIES POSITION_INDEPENDENT_CODE ${arg_PIE})
    api_test(${name}.${program} ${emulator} $<TARGET_FILE:${target}>)
  endforeach()

  api_test(${name}.headers ${CMAKE_CURRENT_SOURCE_DIR}/check_headers.sh
    ${CMAKE_C_COMPILER} ${CMAKE_CXX_COMPILER} ${width}
    "-I$<JOIN:$<TARGET_PROPERTY:${library},INTERFACE_INCLUDE_DIRECTORIES>,$<SEMICOLON>-I>"
    COMMAND_EXPAND_LISTS)
endfunction()

# Each costs a build of the library, so each varies several options at once.
api_configuration(basic64)
api_configuration(basic32 M32 IDF_TARGET="esp32c3" COMPILER_OPTIMIZATION_ASSERTIONS_SILENT=y
  HEAP_TRACING_STANDALONE=y HEAP_TRACING_STACK_DEPTH=0 HEAP_USE_HOOKS=y)
api_configuration(basic_owners64 PIE IDF_TARGET="esp32c6" ESP_SYSTEM_MEMPROT=n
  COMPILER_OPTIMIZATION_ASSERTIONS_DISABLE=y HEAPVET_REPLACE_MALLOC=n HEAP_TASK_TRACKING=y
  HEAPVET_SITES=y HEAPVET_SITE_DEPTH=1 HEAP_TRACING_STANDALONE=y HEAP_TRACING_STACK_DEPTH=32
  HEAP_TRACE_HASH_MAP=y HEAP_PLACE_FUNCTION_INTO_FLASH=y)
api_configuration(light64 HEAP_POISONING_LIGHT=y IDF_TARGET="esp32s3" SPIRAM=y
  HEAPVET_PSRAM_KB=2048 HEAP_TRACING_STANDALONE=y HEAP_USE_HOOKS=y HEAP_TASK_TRACKING=y
  HEAP_TRACK_DELETED_TASKS=y)
api_configuration(light32 M32 HEAP_POISONING_LIGHT=y SPIRAM=y SPIRAM_USE_CAPS_ALLOC=y
  HEAPVET_PSRAM_KB=2048 COMPILER_OPTIMIZATION_ASSERTIONS_DISABLE=y HEAPVET_QUARANTINE=n
  HEAPVET_SITE_COUNT=16 HEAPVET_TASK_COUNT=8 HEAP_TASK_TRACKING=y HEAP_TRACING_STANDALONE=y
  HEAP_TRACE_HASH_MAP=y HEAP_TRACE_HASH_MAP_SIZE=10 HEAP_TRACE_HASH_MAP_IN_EXT_RAM=y)
api_configuration(comprehensive64 HEAP_POISONING_COMPREHENSIVE=y IDF_TARGET="esp32s3"
  ESP_SYSTEM_MEMPROT=n HEAPVET_QUARANTINE=n HEAPVET_SITES=n HEAPVET_TASK_COUNT=8
  COMPILER_OPTIMIZATION_ASSERTIONS_SILENT=y)
api_configuration(comprehensive32 M32 HEAP_POISONING_COMPREHENSIVE=y HEAP_TRACING_STANDALONE=y
  HEAP_TRACING_STACK_DEPTH=32 HEAP_TASK_TRACKING=y HEAP_TRACK_DELETED_TASKS=y HEAP_USE_HOOKS=y
  HEAPVET_QUARANTINE_BYTES=1024 HEAPVET_QUARANTINE_BLOCKS=8)
api_configuration(aborting64 HEAP_ABORT_WHEN_ALLOCATION_FAILS=y HEAP_POISONING_COMPREHENSIVE=y
  IDF_TARGET="esp32c6" ESP_SYSTEM_ALLOW_RTC_FAST_MEM_AS_HEAP=n HEAP_TRACING_STANDALONE=y)

api_program(api_reserved api_basic64 host/reserved_test.c harness/test.c)
api_test(reservations api_reserved)

api_program(api_overlapping api_basic64 host/reserved_test.c harness/test.c)
target_compile_definitions(api_overlapping PRIVATE OVERLAPS)
# The shell turns the abort into a status, which CTest would otherwise take for a crash.
api_test(overlapping_reservations sh -c "\"$0\" 2>&1 || echo status $?" $<TARGET_FILE:api_overlapping>)
set_tests_properties(Api.overlapping_reservations PROPERTIES PASS_REGULAR_EXPRESSION
  "memory_layout: SOC_RESERVE_MEMORY_REGION region range 0x3ffb1010 - 0x3ffb2000 overlaps with 0x3ffb1ff0 - 0x3ffb3000\n.*status 134")
