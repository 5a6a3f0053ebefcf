# ESP-IDF is not packaged, so the component is built here against a stand-in for its CMake
# functions, headers and calls.
include(stand_in/build.cmake)

# idf_test(TARGET FOLDER OPTION...) builds the component in FOLDER, and TARGET_test.c with it.
function(idf_test target folder)
  add_idf_component(${target} ${target} ${folder} ${ARGN}
    HEAP_POISONING_LIGHT=y HEAP_TASK_TRACKING=y HEAP_TRACK_DELETED_TASKS=y)
  set_target_properties(idf_${target} PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
  target_compile_definitions(idf_${target} PUBLIC CONFIG_HEAPVET_LINUX_HEAP_KB=4096)

  set(program idf_${target}_test)
  add_executable(${program} ${target}_test.c stand_in/kernel.c ../api/harness/test.c
    ../api/host/main.c)
  target_include_directories(${program} PRIVATE ../api/harness ../api/host)
  target_compile_options(${program} PRIVATE -O0 -fno-builtin)
  target_link_libraries(${program} PRIVATE idf_${target} -pthread)
  heapvet_enable_warnings(${program})
  add_test(NAME EspIdfStandIn.${target} COMMAND ${program})
  set_tests_properties(EspIdfStandIn.${target} PROPERTIES TIMEOUT 300)
endfunction()

idf_test(linux ${PROJECT_SOURCE_DIR}/ports/esp-idf/heap IDF_TARGET_LINUX=y)

# The component manager takes the whole repository as the component.
idf_test(esp32 ${PROJECT_SOURCE_DIR}
  IDF_TARGET_ARCH_XTENSA=y FREERTOS_NUMBER_OF_CORES=2 HEAP_TRACING_TOHOST=y APPTRACE_DEST_JTAG=y)
target_sources(idf_esp32_test PRIVATE stand_in/chip.c)
# The chip's memory is mapped at its own addresses, where a fixed program's `brk` heap might lie.
set_target_properties(idf_esp32 idf_esp32_test PROPERTIES POSITION_INDEPENDENT_CODE ON)
target_link_options(idf_esp32_test PRIVATE -pie)

add_test(NAME EspIdfPlacement.NothingHotIsInFlash
  COMMAND ${HEAPVET_TEST_PYTHON} -B -m unittest placement_test
  WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR}/placement)
set_tests_properties(EspIdfPlacement.NothingHotIsInFlash PROPERTIES TIMEOUT 600 PROCESSORS 2
  ENVIRONMENT "CMAKE_COMMAND=${CMAKE_COMMAND};PYTHONPATH=${PROJECT_SOURCE_DIR}/tests/config")
