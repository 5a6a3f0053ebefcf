# The sdkconfig file of heapvet::heapvet, and the target that edits it.
include_guard(GLOBAL)

# The file that HEAPVET_SDKCONFIG names, or else one in the build folder.
function(heapvet_find_sdkconfig result)
  set(named "${HEAPVET_SDKCONFIG}")
  set(doc "A file of CONFIG_NAME=value lines")
  # Giving a type to a path from the command line makes it absolute, from where cmake was run.
  set(HEAPVET_SDKCONFIG "" CACHE FILEPATH "${doc}")
  set(from_working_dir "${HEAPVET_SDKCONFIG}")

  if(named STREQUAL "")
    # It must exist already, for the build to notice when menuconfig changes it.
    set(file "${PROJECT_BINARY_DIR}/sdkconfig")
    if(NOT EXISTS "${file}")
      file(WRITE "${file}" "# heapvet's options, as HEAPVET_SDKCONFIG names no file.\n")
    endif()
    set(${result} "${file}" PARENT_SCOPE)
    return()
  endif()

  get_directory_property(adding_dir DIRECTORY "${PROJECT_SOURCE_DIR}" PARENT_DIRECTORY)
  set(candidates "")
  if(IS_ABSOLUTE "${from_working_dir}")
    list(APPEND candidates "${from_working_dir}")
  endif()
  foreach(base ${adding_dir} "${CMAKE_SOURCE_DIR}")
    cmake_path(ABSOLUTE_PATH named BASE_DIRECTORY "${base}" NORMALIZE OUTPUT_VARIABLE file)
    list(APPEND candidates "${file}")
  endforeach()
  list(REMOVE_DUPLICATES candidates)
  foreach(file IN LISTS candidates)
    if(EXISTS "${file}")
      if(NOT from_working_dir STREQUAL named)
        set(HEAPVET_SDKCONFIG "${file}" CACHE FILEPATH "${doc}" FORCE)
      endif()
      set(${result} "${file}" PARENT_SCOPE)
      return()
    endif()
  endforeach()
  list(JOIN candidates "\n  " candidates)
  message(FATAL_ERROR "heapvet: HEAPVET_SDKCONFIG names no such file. Tried:\n  ${candidates}")
endfunction()

# Python is looked for only when the target is built.
function(heapvet_add_menuconfig port sdkconfig config_dir)
  add_custom_target(heapvet_menuconfig
    COMMAND ${CMAKE_COMMAND} -E env HEAPVET_PORT=${port}
            sh "${CMAKE_CURRENT_FUNCTION_LIST_DIR}/menuconfig/launch.sh"
            "${PROJECT_SOURCE_DIR}/ports/standalone/Kconfig" "${config_dir}/sdkconfig.chosen"
            "${sdkconfig}"
    COMMENT "Editing ${sdkconfig}"
    USES_TERMINAL VERBATIM)
  cmake_language(DEFER DIRECTORY "${CMAKE_SOURCE_DIR}" CALL _heapvet_offer_short_name)
endfunction()

# Runs last, as the project that added heapvet may have a menuconfig of its own.
function(_heapvet_offer_short_name)
  if(NOT TARGET menuconfig)
    add_custom_target(menuconfig)
    add_dependencies(menuconfig heapvet_menuconfig)
  endif()
endfunction()
