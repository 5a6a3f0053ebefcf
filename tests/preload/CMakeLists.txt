# The parts of the preloaded library that can be tested without preloading it.
set(preload ${PROJECT_SOURCE_DIR}/ports/posix/preload)
heapvet_add_test(preload_test
  SOURCES ledger_test.cpp operand_test.cpp unwinder_test.cpp
          ${preload}/ending/operand.cpp ${preload}/profile/ledger.cpp
          ${preload}/stacks/unwind_rule.cpp ${preload}/stacks/unwinder.cpp
          ${preload}/stacks/stack_memo.cpp ${preload}/system/zone.cpp)
target_compile_options(preload_test PRIVATE -O2 -fomit-frame-pointer)
