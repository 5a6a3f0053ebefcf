# Benchmarks are not tests. This is never built, and puts the source in the database that lint reads.
add_library(bench_host_sources OBJECT EXCLUDE_FROM_ALL ${PROJECT_SOURCE_DIR}/bench/two_threads.c)
