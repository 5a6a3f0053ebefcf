# End-to-end tests: they know heapvet only by its command line, its reports and its exit status.

add_subdirectory(programs)

find_package(nlohmann_json REQUIRED)

add_library(run_harness STATIC
  harness/files.cpp
  harness/process.cpp
  harness/report.cpp
  harness/scenario.cpp
  harness/watched_run.cpp)
target_include_directories(run_harness PUBLIC ${PROJECT_SOURCE_DIR})
target_link_libraries(run_harness PUBLIC GTest::gmock PRIVATE nlohmann_json::nlohmann_json)
target_compile_definitions(run_harness PUBLIC
  HEAPVET_TOOL="$<TARGET_FILE:heapvet_tool>"
  HEAPVET_EXAMPLE="$<TARGET_FILE:mqtt_inbox>"
  HEAPVET_CMAKE="${CMAKE_COMMAND}"
  HEAPVET_SOURCE_DIR="${PROJECT_SOURCE_DIR}"
  HEAPVET_BUILD_DIR="${PROJECT_BINARY_DIR}"
  HEAPVET_PROGRAMS_DIR="${CMAKE_CURRENT_BINARY_DIR}/programs")
# The tests spend their time waiting for other processes; optimizing them only slows the build.
target_compile_options(run_harness PUBLIC -O0)
heapvet_enable_warnings(run_harness)

heapvet_add_test(run_test
  SOURCES chip_test.cpp command_test.cpp faults_test.cpp guard_test.cpp
          injection_test.cpp leaks_test.cpp profile_test.cpp rebuild_test.cpp transparency_test.cpp
  LIBRARIES run_harness)
add_dependencies(run_test heapvet_installed mqtt_inbox watched_programs)

add_executable(real_programs_test real_programs_test.cpp)
target_link_libraries(real_programs_test PRIVATE run_harness GTest::gtest_main)
heapvet_enable_warnings(real_programs_test)
add_dependencies(real_programs_test heapvet_tool heapvet_preload)

# Lua's six million allocations take Valgrind most of a minute.
set(slow_tests *Valgrind*/lua)
gtest_discover_tests(real_programs_test DISCOVERY_MODE PRE_TEST TEST_FILTER -${slow_tests}
  PROPERTIES TIMEOUT 300)
gtest_discover_tests(real_programs_test DISCOVERY_MODE PRE_TEST TEST_FILTER ${slow_tests}
  PROPERTIES TIMEOUT 900 LABELS full)
