include_guard(GLOBAL)

# heapvet_check_accesses(TARGET [SOURCES file...] [LIBRARY name])
#
# Has every heap access in TARGET's C and C++ files, or in SOURCES alone, checked before it happens.
# LIBRARY is for one that heapvet_add_library made under another name. docs/checked-accesses.md has
# the rest.
function(heapvet_check_accesses target)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" LIBRARY SOURCES)
  if(DEFINED arg_UNPARSED_ARGUMENTS)
    message(FATAL_ERROR "heapvet_check_accesses does not know: ${arg_UNPARSED_ARGUMENTS}")
  endif()
  if(NOT TARGET ${target})
    message(FATAL_ERROR "heapvet_check_accesses: there is no target named ${target}")
  endif()
  if(NOT DEFINED arg_LIBRARY)
    set(arg_LIBRARY heapvet::heapvet)
  endif()
  # ESP-IDF has the options as variables.
  set(is_on "${CONFIG_HEAPVET_CHECKED_ACCESSES}")
  if(TARGET ${arg_LIBRARY})
    get_target_property(is_on ${arg_LIBRARY} HEAPVET_CHECKED_ACCESSES)
  endif()
  if(NOT is_on)
    message(WARNING "The accesses of ${target} are not checked: "
      "that needs CONFIG_HEAPVET_CHECKED_ACCESSES=y, and the light level or above")
    return()
  endif()
  if(NOT CMAKE_C_COMPILER_ID STREQUAL "GNU" AND NOT CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
    message(FATAL_ERROR "heapvet_check_accesses needs GCC")
  endif()

  cmake_path(GET CMAKE_CURRENT_FUNCTION_LIST_DIR PARENT_PATH root)
  set(options
    -fsanitize=kernel-address --param=asan-instrumentation-with-call-threshold=0
    --param=asan-stack=0 --param=asan-globals=0
    # Each call must stay a call, under its own name, that returns to the line that made it.
    -fno-builtin -U_FORTIFY_SOURCE -fno-optimize-sibling-calls -fno-ipa-icf -fno-crossjumping
    -fno-tree-tail-merge -fno-lto
    "-include${root}/include/heapvet_checked_calls.h")
  list(TRANSFORM options REPLACE ".+" "$<$<COMPILE_LANGUAGE:C,CXX>:\\0>")
  if(DEFINED arg_SOURCES OR "SOURCES" IN_LIST arg_KEYWORDS_MISSING_VALUES)
    foreach(source IN LISTS arg_SOURCES)
      cmake_path(ABSOLUTE_PATH source NORMALIZE)
      get_source_file_property(is_generated "${source}" GENERATED)
      if(NOT EXISTS "${source}" AND NOT is_generated)
        message(FATAL_ERROR "heapvet_check_accesses: there is no file ${source}")
      endif()
      set_property(SOURCE "${source}" TARGET_DIRECTORY ${target}
        APPEND PROPERTY COMPILE_OPTIONS ${options})
    endforeach()
  else()
    target_compile_options(${target} PRIVATE ${options})
  endif()
endfunction()
