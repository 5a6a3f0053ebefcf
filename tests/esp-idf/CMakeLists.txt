# ESP-IDF is not packaged, so the component is built here against a stand-in: for its CMake
# functions below, and for its headers and calls in stand_in/.
include(${PROJECT_SOURCE_DIR}/cmake/Library.cmake)

set(stand_in ${CMAKE_CURRENT_SOURCE_DIR}/stand_in)
set(headers ${CMAKE_CURRENT_BINARY_DIR}/include)
foreach(header esp_app_trace.h esp_cpu.h esp_idf_version.h esp_log.h esp_memory_utils.h
    esp_private/startup_internal.h esp_rom_sys.h esp_system.h esp_timer.h freertos/FreeRTOS.h
    freertos/task.h soc/soc.h soc/soc_caps.h xtensa/hal.h)
  file(CONFIGURE OUTPUT ${headers}/${header} CONTENT "#include \"${stand_in}/stand_in.h\"\n")
endforeach()

function(idf_build_get_property result property)
  set(${result} "${stand_in_${property}}" PARENT_SCOPE)
endfunction()

function(idf_component_get_property result component)
  set(${result} "${stand_in}/components/${component}" PARENT_SCOPE)
endfunction()

function(idf_component_optional_requires)
endfunction()

function(idf_component_register)
  cmake_parse_arguments(PARSE_ARGV 0 arg WHOLE_ARCHIVE ""
    "SRCS;INCLUDE_DIRS;PRIV_INCLUDE_DIRS;LDFRAGMENTS;PRIV_REQUIRES")
  # As sources, the fragments must exist.
  add_library(${COMPONENT_LIB} STATIC ${arg_SRCS} ${arg_LDFRAGMENTS})
  target_include_directories(${COMPONENT_LIB}
    PUBLIC ${arg_INCLUDE_DIRS} ${config} ${headers} ${PROJECT_SOURCE_DIR}/ports/standalone/include
    PRIVATE ${arg_PRIV_INCLUDE_DIRS})
  target_compile_definitions(${COMPONENT_LIB} PUBLIC ESP_PLATFORM _GNU_SOURCE)
  set_target_properties(${COMPONENT_LIB} PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
  heapvet_enable_warnings(${COMPONENT_LIB})
endfunction()

# idf_test(TARGET FOLDER OPTION...) builds the component in FOLDER, and TARGET_test.c with it.
function(idf_test target folder)
  set(COMPONENT_NAME heap)
  set(COMPONENT_DIR ${folder})
  set(IDF_VERSION_MAJOR 5)
  set(IDF_VERSION_MINOR 5)
  set(stand_in_IDF_TARGET ${target})
  set(stand_in_IDF_PATH ${stand_in})
  set(stand_in_BUILD_COMPONENTS app_trace esp_timer)
  set(COMPONENT_LIB idf_${target})
  set(config ${CMAKE_CURRENT_BINARY_DIR}/${target}_config)
  list(TRANSFORM ARGN PREPEND CONFIG_ OUTPUT_VARIABLE options)
  heapvet_resolve_options(PORT esp-idf FOLDER ${config} OPTIONS ${options}
    CONFIG_HEAP_POISONING_LIGHT=y CONFIG_HEAP_TASK_TRACKING=y CONFIG_HEAP_TRACK_DELETED_TASKS=y
    CONFIG_FREERTOS_MAX_TASK_NAME_LEN=16)
  # heapvet_resolve_options sets variables only for the options that every port has.
  set(CONFIG_APPTRACE_ENABLE y)
  set(CONFIG_HEAPVET_WRAP_MALLOC y)
  add_subdirectory(${folder} ${target})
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
