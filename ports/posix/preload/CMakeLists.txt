# The library that `heapvet run` preloads.
add_library(heapvet_preload MODULE
  api/exec.cpp
  api/lifecycle.cpp
  api/malloc.cpp
  api/new.cpp
  api/signals.cpp
  api/threads.cpp
  chip/block_table.cpp
  chip/failure_log.cpp
  chip/host_needs.cpp
  chip/library_heap.cpp
  chip/limit.cpp
  ending/crash.cpp
  ending/final_check.cpp
  ending/leak_scan.cpp
  ending/operand.cpp
  ending/roots.cpp
  ending/stopped_world.cpp
  guard/guard.cpp
  guard/site_choice.cpp
  guard/slots.cpp
  guard/system_calls.cpp
  memory/arena.cpp
  memory/call.cpp
  memory/fault_log.cpp
  memory/paged_blocks.cpp
  memory/poison.cpp
  memory/process_heap.cpp
  memory/spare_blocks.cpp
  profile/ledger.cpp
  profile/map_writer.cpp
  profile/profile.cpp
  running/history.cpp
  running/injection.cpp
  running/snapshot.cpp
  stacks/modules.cpp
  stacks/sites.cpp
  stacks/stack_memo.cpp
  stacks/unwind_rule.cpp
  stacks/unwinder.cpp
  system/journal_writer.cpp
  system/memory_map.cpp
  system/symbols.cpp
  system/tasks.cpp
  system/thread.cpp
  system/zone.cpp)
set_target_properties(heapvet_preload PROPERTIES
  OUTPUT_NAME ${HEAPVET_PRELOAD_NAME}
  LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/${HEAPVET_PRELOAD_DIR}
  CXX_VISIBILITY_PRESET hidden
  VISIBILITY_INLINES_HIDDEN ON)
target_link_libraries(heapvet_preload PRIVATE heapvet_runtime)
heapvet_enable_warnings(heapvet_preload)

# It runs inside other programs' every allocation, so it is optimized in every build type. Their
# exceptions pass through it, so it keeps unwind tables.
target_compile_options(heapvet_preload PRIVATE
  -O2 -fno-exceptions -fno-rtti -fno-threadsafe-statics -fasynchronous-unwind-tables
  -ftls-model=initial-exec -fno-sanitize=all -U_FORTIFY_SOURCE -fsized-deallocation)

# It needs nothing but libc: libstdc++ would allocate in programs that never asked for it.
# initfirst puts its fork and exit handlers outside everyone else's.
target_link_options(heapvet_preload PRIVATE
  -static-libgcc -static-libstdc++ -fno-sanitize=all
  LINKER:--as-needed,--exclude-libs,ALL,-Bsymbolic-functions,-z,now,-z,defs,-z,initfirst,-z,nodelete)

install(TARGETS heapvet_preload LIBRARY DESTINATION ${HEAPVET_PRELOAD_DIR})
