# ESP-IDF takes a component's name from its folder, and this one replaces its own `heap`.
if(CMAKE_BUILD_EARLY_EXPANSION)
  idf_component_register(PRIV_REQUIRES soc)
  return()
endif()

if("${IDF_VERSION_MAJOR}.${IDF_VERSION_MINOR}" VERSION_LESS 5.3)
  message(FATAL_ERROR "heapvet needs ESP-IDF 5.3 or later, and this is "
    "${IDF_VERSION_MAJOR}.${IDF_VERSION_MINOR}")
endif()

if(NOT COMPONENT_NAME STREQUAL "heap")
  message(FATAL_ERROR "heapvet replaces ESP-IDF's heap only under that name, and is here as "
    "\"${COMPONENT_NAME}\": name the dependency, or the folder, \"heap\"")
endif()

get_filename_component(component "${CMAKE_CURRENT_LIST_DIR}" REALPATH)
get_filename_component(root "${component}/../../.." ABSOLUTE)
include("${root}/cmake/RuntimeSources.cmake")

idf_build_get_property(target IDF_TARGET)
if(target STREQUAL "linux")
  include("${root}/ports/esp-idf/linux/component.cmake")
else()
  include("${root}/ports/esp-idf/chip/component.cmake")
endif()

# The repository's CMakeLists.txt may have included this one. ESP-IDF splits a fragment's path at
# spaces, so it must stay relative.
file(RELATIVE_PATH here "${CMAKE_CURRENT_SOURCE_DIR}" "${CMAKE_CURRENT_LIST_DIR}")
if(NOT here STREQUAL "")
  list(TRANSFORM fragments PREPEND "${here}/")
endif()

idf_component_register(SRCS ${sources}
  INCLUDE_DIRS "${root}/include"
  PRIV_INCLUDE_DIRS "${root}"
  LDFRAGMENTS ${fragments}
  PRIV_REQUIRES soc
  ${linking})

target_compile_definitions(${COMPONENT_LIB} PRIVATE
  HEAPVET_PLATFORM_HEADER="${platform_header}" ${definitions})
# Optimized at every level: a helper of the standard library that was not inlined could be taken
# from another component's copy, in flash.
target_compile_options(${COMPONENT_LIB} PRIVATE -O2 -fno-lto ${options}
  "$<$<COMPILE_LANGUAGE:CXX>:-fno-exceptions;-fno-rtti;-fno-threadsafe-statics>")
heapvet_tune_runtime(${COMPONENT_LIB})
list(TRANSFORM kept PREPEND "-Wl,--undefined=")
list(TRANSFORM wrapped PREPEND "-Wl,--wrap=")
target_link_libraries(${COMPONENT_LIB} INTERFACE ${kept} ${wrapped})

if(optional_components)
  idf_component_optional_requires(PRIVATE ${optional_components})
endif()
