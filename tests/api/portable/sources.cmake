# The tests that run on any port. A platform adds what harness/test_platform.h declares, and puts
# harness/ on the include path. They need about 300 KiB of RAM.
set(api_harness_dir ${CMAKE_CURRENT_LIST_DIR}/../harness)
set(api_harness_sources ${api_harness_dir}/test.c ${api_harness_dir}/fixture.c)

# sites_test.c is first, as the other cases fill the table of sites.
set(api_portable_sources
  sites_test.c failure_test.c leaks_test.c
  allocation_test.c faults_test.c information_test.c multi_heap_test.c regions_test.c
  task_stats_test.c trace_test.c main.c)
list(TRANSFORM api_portable_sources PREPEND ${CMAKE_CURRENT_LIST_DIR}/)
