# The library on the stand-in kernel, for a chip or for the host.
set(here ${CMAKE_CURRENT_LIST_DIR})
set(HEAPVET_FREERTOS_KERNEL stand_in_kernel)
add_library(stand_in_kernel STATIC ${here}/stand_in/kernel.c)
target_include_directories(stand_in_kernel PUBLIC ${here}/stand_in)
heapvet_enable_warnings(stand_in_kernel)

# A quarantine would hide whether a free clears the data.
heapvet_add_library(heap_freertos PORT freertos UNITY OPTIONS CONFIG_HEAP_POISONING_LIGHT=y
  CONFIG_HEAPVET_QUARANTINE=n CONFIG_HEAP_TASK_TRACKING=y CONFIG_HEAP_TRACK_DELETED_TASKS=y)
target_link_libraries(stand_in_kernel PUBLIC heapvet::freertos_hooks)

set(harness ${here}/../../api/harness/test.c)
