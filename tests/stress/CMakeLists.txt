# docs/testing.md describes these tests.
find_package(rapidcheck REQUIRED)

add_executable(stress_property property_test.cpp)
target_include_directories(stress_property PRIVATE ${PROJECT_SOURCE_DIR})
target_link_libraries(stress_property PRIVATE rapidcheck)
target_compile_options(stress_property PRIVATE -O0 -g0)
heapvet_enable_warnings(stress_property)

add_custom_target(stress_drivers DEPENDS stress_property)

# stress_model(BITS LEVEL...): a driver for each library api_LEVELBITS of tests/api. The model sees
# no option, so they share one build of it.
function(stress_model bits)
  set(model stress_model${bits})
  add_library(${model} OBJECT model/driver.cpp model/surroundings.cpp)
  target_include_directories(${model} PRIVATE ${PROJECT_SOURCE_DIR})
  target_link_libraries(${model} PRIVATE api_basic${bits})
  target_compile_options(${model} PRIVATE -O2 -fno-builtin-malloc -fno-builtin-calloc
    -fno-builtin-realloc -fno-builtin-aligned_alloc -fno-builtin-free)
  heapvet_enable_warnings(${model})
  set(operations 500000)
  if(bits EQUAL 32)
    set(operations 150000)
    set(emulator ${HEAPVET_QEMU_I386})
  endif()

  foreach(level IN LISTS ARGN)
    set(driver stress_${level}${bits})
    add_executable(${driver} model/configured.c $<TARGET_OBJECTS:${model}>)
    target_include_directories(${driver} PRIVATE ${PROJECT_SOURCE_DIR})
    target_link_libraries(${driver} PRIVATE api_${level}${bits})
    target_link_options(${driver} PRIVATE
      LINKER:--wrap=pthread_self,--wrap=pthread_getname_np,--wrap=_Unwind_Backtrace)
    heapvet_enable_warnings(${driver})
    add_dependencies(stress_drivers ${driver})
    add_test(NAME Stress.Model.${level}${bits}
      COMMAND stress_property ${operations} ${emulator} $<TARGET_FILE:${driver}>)
    set_tests_properties(Stress.Model.${level}${bits} PROPERTIES
      TIMEOUT 600 ENVIRONMENT RC_PARAMS=seed=1)
  endforeach()
endfunction()

stress_model(64 basic basic_owners light comprehensive)
if(TARGET api_basic32)
  stress_model(32 basic light comprehensive)
endif()

# ThreadSanitizer cannot share a program with another sanitizer.
if(CMAKE_C_FLAGS MATCHES "-fsanitize=" OR CMAKE_CXX_FLAGS MATCHES "-fsanitize=")
  return()
endif()

# stress_threads(NAME OPTION...), with each option's CONFIG_ left out.
function(stress_threads name)
  set(options HEAP_TASK_TRACKING=y HEAPVET_TASK_COUNT=8 ${ARGN})
  list(TRANSFORM options PREPEND CONFIG_)
  heapvet_add_library(${name}_library UNITY OPTIONS ${options})
  target_compile_options(${name}_library PUBLIC -fsanitize=thread)
  target_link_options(${name}_library INTERFACE -fsanitize=thread)
  api_program(${name} ${name}_library threads_test.c ../api/host/main.c ../api/harness/test.c)
  target_include_directories(${name} PRIVATE ../api/harness)
endfunction()

stress_threads(stress_threads HEAP_POISONING_COMPREHENSIVE=y HEAP_TRACING_STANDALONE=y)
# For scripts/stress alone, as it costs another build of the library.
stress_threads(stress_threads_tohost HEAP_POISONING_LIGHT=y HEAPVET_QUARANTINE=n
  HEAP_TRACING_TOHOST=y)
# ThreadSanitizer does not model the ring's fence, which is for a debug probe and orders no thread.
target_compile_options(stress_threads_tohost_library PRIVATE $<$<CXX_COMPILER_ID:GNU>:-Wno-tsan>)
set_target_properties(stress_threads_tohost stress_threads_tohost_library
  PROPERTIES EXCLUDE_FROM_ALL ON)

add_test(NAME Stress.Threads COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/run_sanitized.sh
  $<TARGET_FILE:stress_threads>)
set_tests_properties(Stress.Threads PROPERTIES TIMEOUT 600)
