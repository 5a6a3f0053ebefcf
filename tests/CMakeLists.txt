find_package(GTest REQUIRED)
include(GoogleTest)

# heapvet_add_test(NAME SOURCES ... LIBRARIES ...): one GoogleTest program, a CTest test per case.
function(heapvet_add_test name)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "" "SOURCES;LIBRARIES")
  add_executable(${name} ${arg_SOURCES})
  target_include_directories(${name} PRIVATE ${PROJECT_SOURCE_DIR})
  target_link_libraries(${name} PRIVATE ${arg_LIBRARIES} GTest::gmock GTest::gtest_main)
  # Tests compile several times faster without the optimizer, and what they test is built with it.
  target_compile_options(${name} PRIVATE -O0)
  heapvet_enable_warnings(${name})
  gtest_discover_tests(${name} DISCOVERY_MODE PRE_TEST DISCOVERY_TIMEOUT 60 PROPERTIES TIMEOUT 300)
endfunction()

add_subdirectory(runtime)
add_subdirectory(preload)
add_subdirectory(firmware)
add_subdirectory(tool)
add_subdirectory(log_reader)
add_subdirectory(svdat)
add_subdirectory(run)
add_subdirectory(report)
