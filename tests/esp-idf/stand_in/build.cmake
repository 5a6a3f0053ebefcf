# A stand-in for ESP-IDF's build system.
get_filename_component(repository ${CMAKE_CURRENT_LIST_DIR}/../../.. ABSOLUTE)
include(${repository}/cmake/Library.cmake)

set(stand_in ${CMAKE_CURRENT_LIST_DIR})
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
    PUBLIC ${arg_INCLUDE_DIRS} ${config} ${headers} ${repository}/ports/standalone/include
    PRIVATE ${arg_PRIV_INCLUDE_DIRS})
  target_compile_definitions(${COMPONENT_LIB} PUBLIC ESP_PLATFORM _GNU_SOURCE)
  heapvet_enable_warnings(${COMPONENT_LIB})
endfunction()

# add_idf_component(NAME TARGET FOLDER OPTION...) makes the library idf_NAME of the component in
# FOLDER, with each option's CONFIG_ left out.
function(add_idf_component name target folder)
  set(COMPONENT_NAME heap)
  set(COMPONENT_DIR ${folder})
  set(IDF_VERSION_MAJOR 5)
  set(IDF_VERSION_MINOR 5)
  set(stand_in_IDF_TARGET ${target})
  set(stand_in_IDF_PATH ${stand_in})
  set(stand_in_BUILD_COMPONENTS app_trace esp_timer)
  set(COMPONENT_LIB idf_${name})
  set(config ${CMAKE_CURRENT_BINARY_DIR}/${name}_config)
  list(TRANSFORM ARGN PREPEND CONFIG_ OUTPUT_VARIABLE options)
  heapvet_resolve_options(PORT esp-idf FOLDER ${config} OPTIONS ${options}
    CONFIG_FREERTOS_MAX_TASK_NAME_LEN=16)
  # heapvet_resolve_options sets variables only for the options that every port has.
  set(CONFIG_APPTRACE_ENABLE y)
  set(CONFIG_HEAPVET_WRAP_MALLOC y)
  add_subdirectory(${folder} ${name})
endfunction()
