include(${root}/tests/api/portable/sources.cmake)

firmware_library(heap_checked HEAP_POISONING_COMPREHENSIVE=y HEAPVET_CHECKED_ACCESSES=y
  HEAPVET_FAILURE_INJECTION=y)

add_firmware(checked heap_checked checked_test.c ${api_harness_dir}/test.c ../bare_metal/timer.c)
target_include_directories(checked PRIVATE ${api_harness_dir})
target_compile_definitions(checked PRIVATE _GNU_SOURCE)
# Its bugs are deliberate.
set_source_files_properties(checked_test.c PROPERTIES COMPILE_OPTIONS "-O2;-w")
heapvet_check_accesses(checked SOURCES checked_test.c LIBRARY heap_checked)

add_firmware(bugs heap_checked ${root}/tests/matrix/bugs.c ${root}/tests/matrix/main.c)
target_compile_options(bugs PRIVATE -O2 -w)
target_compile_definitions(bugs PRIVATE _GNU_SOURCE)
heapvet_check_accesses(bugs LIBRARY heap_checked)

# Built on request, for the figures in docs/checked-accesses.md.
if(CHIP STREQUAL "rv32")
  firmware_library(heap_cost_off HEAP_POISONING_LIGHT=y HEAPVET_QUARANTINE=n)
  firmware_library(heap_cost_on HEAP_POISONING_LIGHT=y HEAPVET_QUARANTINE=n
    HEAPVET_CHECKED_ACCESSES=y)
  foreach(state off on)
    add_firmware(cost_${state} heap_cost_${state} cost.c)
    target_compile_options(cost_${state} PRIVATE -O2)
    set_target_properties(cost_${state} PROPERTIES EXCLUDE_FROM_ALL ON)
  endforeach()
  heapvet_check_accesses(cost_on LIBRARY heap_cost_on)
endif()
