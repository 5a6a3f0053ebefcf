# The options, and the library as other projects get it.

# The first Python on the path often lacks the system's packages.
find_program(HEAPVET_TEST_PYTHON python3 PATHS /usr/bin NO_DEFAULT_PATH)
find_program(HEAPVET_TEST_PYTHON python3 REQUIRED)

set(every_aid
  CONFIG_HEAP_POISONING_COMPREHENSIVE=y
  CONFIG_HEAP_TRACING_STANDALONE=y
  CONFIG_HEAP_TRACE_HASH_MAP=y
  CONFIG_HEAP_TASK_TRACKING=y
  CONFIG_HEAP_TRACK_DELETED_TASKS=y
  CONFIG_HEAP_USE_HOOKS=y
  CONFIG_HEAP_ABORT_WHEN_ALLOCATION_FAILS=y
  CONFIG_SPIRAM=y)

# Never built: scripts/lint takes each source's command from a target whose name ends so.
heapvet_add_library(heapvet_for_lint OPTIONS ${every_aid})
set_target_properties(heapvet_for_lint PROPERTIES EXCLUDE_FROM_ALL ON)

# Programs that keep every entry point, and all that those can reach.
heapvet_add_library(config_basic UNITY)
heapvet_add_library(config_every_aid UNITY OPTIONS ${every_aid})
foreach(library config_basic config_every_aid)
  add_executable(${library}_program empty.c)
  target_link_libraries(${library}_program PRIVATE ${library})
  target_link_options(${library}_program PRIVATE
    LINKER:--export-dynamic-symbol=heap_*,--export-dynamic-symbol=heapvet_*
    LINKER:--export-dynamic-symbol=multi_heap_*)
endforeach()

function(heapvet_add_config_test name test)
  add_test(NAME Config.${name} COMMAND ${HEAPVET_TEST_PYTHON} -B -m unittest ${test}
    WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR})
  set(environment
    CMAKE_COMMAND=${CMAKE_COMMAND}
    CC=${CMAKE_C_COMPILER}
    CXX=${CMAKE_CXX_COMPILER}
    BASIC_PROGRAM=$<TARGET_FILE:config_basic_program>
    EVERY_AID_PROGRAM=$<TARGET_FILE:config_every_aid_program>)
  set_tests_properties(Config.${name} PROPERTIES TIMEOUT 600 ENVIRONMENT "${environment}")
endfunction()

heapvet_add_config_test(KconfigIsEvaluatedAsKconfiglibDoes kconfig_test)
heapvet_add_config_test(SdkconfigFilesAreUnderstoodOrRefused sdkconfig_test)
heapvet_add_config_test(AidsThatAreOffCostNothing price_test)
heapvet_add_config_test(MenuconfigEditsTheFile menuconfig_test)
heapvet_add_config_test(ProjectsGetTheLibraryAlone consumer_test.Configuring)
heapvet_add_config_test(SanitizedProjectFetchesTheLibrary consumer_test.FetchContent)
if(CMAKE_SYSTEM_PROCESSOR STREQUAL "x86_64")
  heapvet_add_config_test(CProjectAddsTheLibrary consumer_test.AddSubdirectory)
endif()

# Never built: the tests build these as projects of their own, and scripts/lint needs a command.
add_library(config_projects OBJECT EXCLUDE_FROM_ALL c_project/app.c fetching_project/app.cpp)
target_link_libraries(config_projects PRIVATE config_basic)
