# The programs that the tests run under heapvet. Each lands in a folder named for its optimization.

find_package(Threads REQUIRED)
add_custom_target(watched_programs)

function(heapvet_prepare_watched target name optimization)
  # Without builtins and tail calls, each marked call stays a call, from its own line. Fortified
  # string functions, the default on Ubuntu, would stop an overflow before it happened.
  target_compile_options(${target} PRIVATE
    -${optimization} -g -fomit-frame-pointer -fno-builtin -fno-optimize-sibling-calls
    -U_FORTIFY_SOURCE)
  target_compile_definitions(${target} PRIVATE _GNU_SOURCE)
  heapvet_enable_warnings(${target})
  set_target_properties(${target} PROPERTIES
    OUTPUT_NAME ${name}
    PREFIX ""
    RUNTIME_OUTPUT_DIRECTORY ${optimization}
    LIBRARY_OUTPUT_DIRECTORY ${optimization})
  add_dependencies(watched_programs ${target})
endfunction()

add_library(watched_scenario OBJECT scenario.c)
heapvet_prepare_watched(watched_scenario scenario O2)
target_link_libraries(watched_scenario PUBLIC Threads::Threads ${CMAKE_DL_LIBS})

function(heapvet_add_scenarios optimization)
  foreach(source IN LISTS ARGN)
    cmake_path(GET source STEM name)
    add_executable(watched_${name}_${optimization} ${source})
    heapvet_prepare_watched(watched_${name}_${optimization} ${name} ${optimization})
    target_link_libraries(watched_${name}_${optimization} PRIVATE watched_scenario)
  endforeach()
endfunction()

foreach(optimization O0 O2)
  heapvet_add_scenarios(${optimization}
    cpp_leaks.cpp double_free.c invalid_free.c leaks.c mismatched_free.cpp overflow.c stacks.c
    underflow.c uninitialized_use.c use_after_free.c)
endforeach()
heapvet_add_scenarios(O2
  growth.c limits.cpp malloc_family.c operators.cpp own_operator_new.cpp plugins.c processes.c
  error_paths.c guarded.c history.c long_running.c reachable.c signals.c threads.c)
# Leaving sized delete to the library is what this program is for.
target_compile_options(watched_own_operator_new_O2 PRIVATE -Wno-sized-deallocation)

foreach(name first_plugin second_plugin)
  add_library(watched_${name} MODULE ${name}.c)
  heapvet_prepare_watched(watched_${name} ${name} O2)
endforeach()

# heapvet_add_variant(NAME SOURCE [FLAG...]): the flags are for both compiling and linking.
function(heapvet_add_variant name source)
  add_executable(watched_${name} ${source})
  heapvet_prepare_watched(watched_${name} ${name} O2)
  target_compile_options(watched_${name} PRIVATE ${ARGN})
  target_link_options(watched_${name} PRIVATE ${ARGN})
endfunction()

heapvet_add_variant(stripped leaks.c -s)
heapvet_add_variant(fixed_address leaks.c -fno-pie -no-pie)
target_link_libraries(watched_stripped PRIVATE watched_scenario)
target_link_libraries(watched_fixed_address PRIVATE watched_scenario)

heapvet_add_variant(tail_calls tail_calls.c -foptimize-sibling-calls)
heapvet_add_variant(tail_calls_dwarf4 tail_calls.c -foptimize-sibling-calls -gdwarf-4)
target_link_libraries(watched_tail_calls PRIVATE watched_scenario)
target_link_libraries(watched_tail_calls_dwarf4 PRIVATE watched_scenario)

heapvet_add_variant(limits_static_cpp limits.cpp)
target_link_options(watched_limits_static_cpp PRIVATE -static-libstdc++)
target_link_libraries(watched_limits_static_cpp PRIVATE watched_scenario)

# One program with several builds of heapvet's library. Each lands in a folder named for its level.
add_library(watched_linked OBJECT linked.cpp)
heapvet_prepare_watched(watched_linked linked O2)
function(heapvet_add_linked level)
  heapvet_add_library(watched_library_${level} UNITY
    OPTIONS CONFIG_HEAP_TRACING_STANDALONE=y CONFIG_HEAPVET_SITES=n ${ARGN})
  add_executable(watched_linked_${level} $<TARGET_OBJECTS:watched_linked>)
  target_link_libraries(watched_linked_${level} PRIVATE watched_scenario watched_library_${level})
  set_target_properties(watched_linked_${level} PROPERTIES
    OUTPUT_NAME linked
    RUNTIME_OUTPUT_DIRECTORY ${level})
  add_dependencies(watched_programs watched_linked_${level})
endfunction()
heapvet_add_linked(basic CONFIG_HEAP_POISONING_DISABLED=y)
heapvet_add_linked(light CONFIG_HEAP_POISONING_LIGHT=y CONFIG_HEAPVET_REPLACE_MALLOC=n)
heapvet_add_linked(comprehensive CONFIG_HEAP_POISONING_COMPREHENSIVE=y CONFIG_HEAPVET_QUARANTINE=y)
# The three agree on all that the public headers depend on.
target_link_libraries(watched_linked PRIVATE watched_library_basic)

heapvet_add_variant(own_malloc own_malloc.c)
heapvet_add_variant(static minimal.c -static)
heapvet_add_variant(static_pie minimal.c -fPIE -static-pie)
if(CMAKE_SYSTEM_PROCESSOR STREQUAL x86_64)
  heapvet_add_variant(32_bit minimal.c -m32)
endif()
