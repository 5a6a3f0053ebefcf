# Fuzzers for the readers: see docs/testing.md. The `fuzz` preset builds this folder alone, with
# Clang. The test build runs that preset, unoptimized, for a short run of each fuzzer.
set(fuzz_targets log svdat json suppressions)

add_library(fuzz_checks STATIC EXCLUDE_FROM_ALL checks.cpp)
target_link_libraries(fuzz_checks PUBLIC heapvet_tool_read heapvet_tool_analysis heapvet_tool_render)
heapvet_enable_warnings(fuzz_checks)

add_executable(write_seeds EXCLUDE_FROM_ALL write_seeds.cpp ../log_reader/samples.cpp)
target_link_libraries(write_seeds PRIVATE fuzz_checks)
target_compile_options(write_seeds PRIVATE -O0)
target_compile_definitions(write_seeds PRIVATE TESTS_DIR="${PROJECT_SOURCE_DIR}/tests"
  LOG_FIXTURE_DIR="${PROJECT_SOURCE_DIR}/tests/fixtures/logs")

if(HEAPVET_FUZZ)
  # Tracing comparisons helps to get past a reader's checks, and would only slow the other layers.
  target_compile_options(heapvet_tool_read PRIVATE -fsanitize=fuzzer-no-link)
  foreach(layer analysis render)
    target_compile_options(heapvet_tool_${layer} PRIVATE
      -fsanitize-coverage=inline-8bit-counters,pc-table)
  endforeach()
  add_custom_target(fuzzers COMMAND write_seeds seeds)
  foreach(target IN LISTS fuzz_targets)
    add_executable(fuzz_${target} entry.cpp)
    target_compile_definitions(fuzz_${target} PRIVATE CHECK=check_${target})
    target_link_libraries(fuzz_${target} PRIVATE fuzz_checks)
    target_link_options(fuzz_${target} PRIVATE -fsanitize=fuzzer)
    add_dependencies(fuzzers fuzz_${target})
  endforeach()
  return()
endif()

add_library(sanitizer_options OBJECT EXCLUDE_FROM_ALL sanitizer_options.cpp)
target_compile_definitions(sanitizer_options PRIVATE
  SANITIZER_LOG="${PROJECT_BINARY_DIR}/sanitizer.log")
if(HEAPVET_SANITIZE_TOOL)
  target_sources(heapvet_tool PRIVATE $<TARGET_OBJECTS:sanitizer_options>)
endif()

# Never built: it gives the source the compile command that clang-tidy needs.
add_library(fuzz_entry OBJECT EXCLUDE_FROM_ALL entry.cpp)
target_compile_definitions(fuzz_entry PRIVATE CHECK=check_log)
target_link_libraries(fuzz_entry PRIVATE fuzz_checks)

include(ExternalProject)
set(fuzz_dir ${CMAKE_CURRENT_BINARY_DIR}/clang)
ExternalProject_Add(fuzzers
  SOURCE_DIR ${PROJECT_SOURCE_DIR}
  BINARY_DIR ${fuzz_dir}
  CONFIGURE_COMMAND ${CMAKE_COMMAND} --preset fuzz -S <SOURCE_DIR> -B <BINARY_DIR>
                    --log-level=WARNING "-DCMAKE_CXX_FLAGS=-O0 -g1"
                    -DCMAKE_CXX_COMPILER_LAUNCHER=${CMAKE_CXX_COMPILER_LAUNCHER}
  BUILD_COMMAND ${CMAKE_COMMAND} --build . --target fuzzers
  BUILD_ALWAYS ON
  INSTALL_COMMAND "")

# Each runs its seeds, and then mutates them. The counts include the seeds.
set(fuzz_runs 120 60 600 200)
foreach(target runs IN ZIP_LISTS fuzz_targets fuzz_runs)
  # libFuzzer adds to its first folder, which would change the next run.
  add_test(NAME Fuzz.${target}
    COMMAND sh -c [[rm -rf "$1" && mkdir "$1" && exec "$0" "$@"]] ./fuzz_${target} ${target}.new
            seeds/${target} -seed=1 -runs=${runs} -reload=0 -print_funcs=0 -detect_leaks=0
    WORKING_DIRECTORY ${fuzz_dir}/tests/fuzz)
  set_tests_properties(Fuzz.${target} PROPERTIES TIMEOUT 600)
endforeach()
