include(${root}/tests/api/portable/sources.cmake)

# Cases in the style of the API's portable tests.
function(add_test_firmware name library)
  add_firmware(${name} ${library} ${api_harness_sources} timer.c ${ARGN})
  target_include_directories(${name} PRIVATE ${api_harness_dir})
  target_compile_definitions(${name} PRIVATE _GNU_SOURCE)
endfunction()

foreach(level basic light comprehensive)
  add_test_firmware(api_${level} heap_${level} ${api_portable_sources})
endforeach()

set(watchpoint_test comparators_test.cpp)
if(CHIP STREQUAL "rv32")
  set(watchpoint_test triggers_test.cpp)
  firmware_library(heap_minimal HEAPVET_LINKER_HEAP=n HEAPVET_NO_LOCK=y)
  add_firmware(no_map heap_minimal no_map.c)
  add_firmware(watched heap_light watched.c)
  target_compile_options(watched PRIVATE -O2)
else()
  add_firmware(monitor_trap heap_basic monitor_trap.c)
endif()
add_test_firmware(port heap_light ${root}/tests/api/portable/main.c port_test.cpp ${watchpoint_test})
# Each call must stay a call, in the function that makes it.
set_source_files_properties(port_test.cpp PROPERTIES
  COMPILE_OPTIONS "-O1;-fno-builtin")
add_firmware(own_map heap_basic own_map.c)

add_firmware(weather_station heap_light ${root}/examples/firmware/weather_station.c)
target_compile_options(weather_station PRIVATE -O2)

# Never built here: it gives throwing_new.cpp the compile command that clang-tidy needs.
if(CHIP STREQUAL "cortex-m3")
  firmware_library(heap_with_exceptions COMPILER_CXX_EXCEPTIONS=y)
endif()
