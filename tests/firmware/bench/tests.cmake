# This is never built, and puts the source in the database that lint reads.
add_library(bench_host_sources OBJECT EXCLUDE_FROM_ALL ${PROJECT_SOURCE_DIR}/bench/two_threads.c)

# Counts of instructions are exact, so they can gate a change.
find_package(Python3 REQUIRED COMPONENTS Interpreter)
add_test(NAME Bench.NoFigureIsWorseThanRecorded
  COMMAND Python3::Interpreter -B ${PROJECT_SOURCE_DIR}/bench/device.py ${firmware_dir}/bench check)
set_tests_properties(Bench.NoFigureIsWorseThanRecorded PROPERTIES
  TIMEOUT 900 PROCESSORS 2 SKIP_RETURN_CODE 77)
add_test(NAME Bench.TheGateNamesWhatGotWorse
  COMMAND Python3::Interpreter -B ${CMAKE_CURRENT_LIST_DIR}/gate_test.py)
set_tests_properties(Bench.TheGateNamesWhatGotWorse PROPERTIES
  ENVIRONMENT PYTHONPATH=${PROJECT_SOURCE_DIR}/bench)
