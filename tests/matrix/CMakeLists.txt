# The bug matrix of docs/detection.md. tests/firmware/checked builds it for the chips.
foreach(program bugs bugs_asan bugs_valgrind)
  add_executable(matrix_${program} bugs.c main.c)
  set_target_properties(matrix_${program} PROPERTIES OUTPUT_NAME ${program})
  # The optimizer must neither remove a bug nor merge its line with another.
  target_compile_options(matrix_${program} PRIVATE -O2 -g -w -U_FORTIFY_SOURCE -fno-builtin
    -fno-optimize-sibling-calls "$<$<C_COMPILER_ID:GNU>:-fno-crossjumping;-fno-tree-tail-merge>")
  target_compile_definitions(matrix_${program} PRIVATE _GNU_SOURCE)
endforeach()
# In optimized code it can be a line off.
target_compile_options(matrix_bugs_valgrind PRIVATE -O0)
target_compile_options(matrix_bugs_asan PRIVATE -fsanitize=address)
target_link_options(matrix_bugs_asan PRIVATE -fsanitize=address)

find_program(HEAPVET_PYTHON python3 REQUIRED)
function(matrix_test name)
  add_test(NAME Matrix.${name}
    COMMAND ${HEAPVET_PYTHON} -B ${CMAKE_CURRENT_SOURCE_DIR}/matrix.py
      --tool $<TARGET_FILE:heapvet_tool> --programs ${CMAKE_CURRENT_BINARY_DIR}
      --firmware ${CMAKE_CURRENT_BINARY_DIR}/../firmware ${ARGN})
  set_tests_properties(Matrix.${name} PROPERTIES TIMEOUT 900)
endfunction()
foreach(column run guard guard-below rv32 cortex-m3)
  matrix_test(${column} ${column})
endforeach()
matrix_test(All run guard guard-below rv32 cortex-m3 asan valgrind)
set_tests_properties(Matrix.All PROPERTIES LABELS full)

# Checked accesses on the host port, with the cases that the chips run.
if(NOT CMAKE_C_COMPILER_ID STREQUAL "GNU")
  return()
endif()
include(${PROJECT_SOURCE_DIR}/cmake/Library.cmake)
heapvet_add_library(checked_heap UNITY
  OPTIONS CONFIG_HEAP_POISONING_LIGHT=y CONFIG_HEAPVET_CHECKED_ACCESSES=y)
add_executable(checked_test
  ../firmware/checked/checked_test.c ../api/harness/test.c ../api/host/test_platform.c)
target_include_directories(checked_test PRIVATE ../api/harness)
target_compile_definitions(checked_test PRIVATE _GNU_SOURCE)
target_compile_options(checked_test PRIVATE -O2 -w)
target_link_libraries(checked_test PRIVATE checked_heap)
heapvet_check_accesses(checked_test LIBRARY checked_heap SOURCES ../firmware/checked/checked_test.c)
add_test(NAME CheckedAccesses.OnTheHost COMMAND checked_test)
