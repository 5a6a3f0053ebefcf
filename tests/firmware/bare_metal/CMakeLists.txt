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
  add_firmware(watched heap_light watched.c)
  target_compile_options(watched PRIVATE -O2)
else()
  add_firmware(monitor_trap heap_basic monitor_trap.c)
endif()
add_test_firmware(port heap_light ${root}/tests/api/portable/main.c port_test.cpp ${watchpoint_test})
# Each call must stay a call, in the function that makes it.
set_source_files_properties(port_test.cpp PROPERTIES
  COMPILE_OPTIONS "-O1;-fno-builtin;-fno-allocation-dce")
add_firmware(own_map heap_basic own_map.c)

add_firmware(weather_station heap_light ${root}/examples/firmware/weather_station.c)
target_compile_options(weather_station PRIVATE -O2)
