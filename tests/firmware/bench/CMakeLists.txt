# Never built here: scripts/bench builds these. This puts them in the database that lint reads.
if(CHIP STREQUAL "rv32")
  file(GLOB shapes ${root}/bench/shapes/*.c)
  add_library(bench_sources OBJECT EXCLUDE_FROM_ALL ${shapes}
    ${root}/bench/churn.c ${root}/bench/harness.c ${root}/bench/lock_timer.c)
  target_compile_definitions(bench_sources PRIVATE BENCH_TRACE=1 BENCH_SCALE=1)
  target_link_libraries(bench_sources PRIVATE heap_light)
endif()
