add_executable(mqtt_inbox mqtt_inbox.c)
# As firmware is usually built: optimized, with debug information.
target_compile_options(mqtt_inbox PRIVATE -O2 -g)
heapvet_enable_warnings(mqtt_inbox)

# The others are linked to the library, which has no port for some hosts.
if(NOT HEAPVET_PORT STREQUAL "posix")
  return()
endif()

heapvet_add_library(heapvet_for_examples SDKCONFIG ${CMAKE_CURRENT_SOURCE_DIR}/sdkconfig UNITY)
foreach(name corruption hooks leak_tracing task_tracking_advanced task_tracking_basic)
  add_executable(${name} ${name}.c)
  # ESP-IDF's default level. An optimizer may remove a malloc whose block is never used.
  target_compile_options(${name} PRIVATE -Og -g -fno-builtin-malloc)
  target_link_libraries(${name} PRIVATE heapvet_for_examples)
  heapvet_enable_warnings(${name})
endforeach()

find_package(GTest QUIET)
if(GTest_FOUND)
  add_executable(scoped_test scoped_test.cpp)
  target_compile_options(scoped_test PRIVATE -O0 -g)
  # The library has a `main` too, so GoogleTest comes first.
  target_link_libraries(scoped_test PRIVATE GTest::gtest_main heapvet_for_examples)
  heapvet_enable_warnings(scoped_test)
endif()
