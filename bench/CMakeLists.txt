# The firmwares of `scripts/bench device`: heap_NAME_SCALE.elf for each configuration and scale, and
# heap_NAME_timed_SCALE.elf, whose lock is timed. WORKLOAD is the source that has `main`.
cmake_minimum_required(VERSION 3.22)
project(heapvet_bench LANGUAGES C CXX)

get_filename_component(root ${PROJECT_SOURCE_DIR}/.. ABSOLUTE)
include(${root}/cmake/Library.cmake)
include(${root}/cmake/toolchains/qemu.cmake)
heapvet_qemu_link_options(board rv32)
list(TRANSFORM board REPLACE "__ram_size=0x[0-9a-f]+" "__ram_size=0x4000000")

# ESP-IDF's heap has nothing like the last five, so its figures do not pay for them.
set(common HEAPVET_NO_LOCK=y HEAPVET_LINKER_HEAP=n
  HEAPVET_WATCH_TAILS=n HEAPVET_LEAK_SCAN=n HEAPVET_EXPLAIN_FAILURES=n
  HEAPVET_REPLACE_MALLOC=n HEAPVET_REPLACE_NEW=n)
set(poisoning HEAPVET_QUARANTINE=n HEAPVET_SITE_DEPTH=1)

set(basic_options "")
set(light_options HEAP_POISONING_LIGHT=y ${poisoning})
set(comprehensive_options HEAP_POISONING_COMPREHENSIVE=y ${poisoning})
set(trace_options HEAP_TRACING_STANDALONE=y HEAP_TRACING_STACK_DEPTH=4 HEAP_TRACE_HASH_MAP=y
  ESP_SYSTEM_USE_FRAME_POINTER=y)
set(tasks_options HEAP_TASK_TRACKING=y)
set(all_options ${light_options} ${trace_options} ${tasks_options})

# Without these, GCC turns the loops of memset and memcpy into calls to themselves.
set_source_files_properties(harness.c PROPERTIES
  COMPILE_OPTIONS "-fno-builtin;-fno-tree-loop-distribute-patterns")

# add_benchmark(NAME OPTIONS [SOURCE...]): the library libNAME.a and a firmware for each scale.
function(add_benchmark name options)
  set(traces 0)
  if(HEAP_TRACING_STANDALONE=y IN_LIST options)
    set(traces 1)
  endif()
  list(TRANSFORM options PREPEND CONFIG_)
  heapvet_add_library(${name} PORT riscv UNITY OPTIONS ${options})
  foreach(scale 1 10)
    set(firmware ${name}_${scale}.elf)
    add_executable(${firmware} ${WORKLOAD} harness.c ${ARGN})
    target_compile_definitions(${firmware} PRIVATE BENCH_SCALE=${scale} BENCH_TRACE=${traces})
    target_compile_options(${firmware} PRIVATE -O2 -g)
    target_link_libraries(${firmware} PRIVATE ${name})
    target_link_options(${firmware} PRIVATE ${board}
      LINKER:--gc-sections,-Map=${name}_${scale}.map)
  endforeach()
endfunction()

foreach(name basic light comprehensive trace tasks all)
  set(options ${common} ${${name}_options})
  add_benchmark(heap_${name} "${options}")
  add_benchmark(heap_${name}_timed "${options}" lock_timer.c)
  target_compile_definitions(heap_${name}_timed PRIVATE HEAPVET_TIMED_LOCK)
endforeach()
