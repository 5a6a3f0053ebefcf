cmake_minimum_required(VERSION 3.22)
project(c_project C)

function(describe_settings result)
  get_cmake_property(names VARIABLES)
  list(FILTER names INCLUDE REGEX
    "^(BUILD_|CMAKE_(BUILD_TYPE|C_FLAGS|CXX_STANDARD$|PROJECT_|EXE_))")
  list(REMOVE_DUPLICATES names)
  foreach(name IN LISTS names)
    string(APPEND settings "${name}=${${name}}\n")
  endforeach()
  set(${result} "${settings}" PARENT_SCOPE)
endfunction()

describe_settings(before)
add_subdirectory(${HEAPVET_SOURCE} heapvet)
describe_settings(after)
if(NOT before STREQUAL after)
  message(FATAL_ERROR "heapvet changed these settings:\n${before}\nto these:\n${after}")
endif()
# Only to save time.
set_target_properties(heapvet PROPERTIES UNITY_BUILD ON)

add_executable(app app.c)
add_executable(pie_app app.c)
include(CheckPIESupported)
check_pie_supported()
set_target_properties(pie_app PROPERTIES POSITION_INDEPENDENT_CODE ON)
target_link_libraries(app PRIVATE heapvet::heapvet)
target_link_libraries(pie_app PRIVATE heapvet::heapvet)

if(HAS_OWN_MENUCONFIG)
  add_custom_target(menuconfig COMMAND ${CMAKE_COMMAND} -E echo "the project's own" VERBATIM)
endif()
