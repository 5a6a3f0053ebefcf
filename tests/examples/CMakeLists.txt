# Programs that are linked to the library, and what `heapvet report` makes of their output.

foreach(name dumps_fixed dumps_pie)
  add_executable(${name} dumps.c)
  target_compile_options(${name} PRIVATE -O0 -g)
  target_link_libraries(${name} PRIVATE heapvet_for_examples)
  heapvet_enable_warnings(${name})
endforeach()
set_target_properties(dumps_pie PROPERTIES POSITION_INDEPENDENT_CODE ON)
target_link_options(dumps_pie PRIVATE -pie)

heapvet_add_test(examples_test SOURCES examples_test.cpp LIBRARIES run_harness)
add_dependencies(examples_test heapvet_tool dumps_fixed dumps_pie
  corruption hooks leak_tracing scoped_test task_tracking_advanced task_tracking_basic)
