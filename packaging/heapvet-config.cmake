# find_package(heapvet) gives heapvet::heapvet, built by the project's own compiler with the options
# in HEAPVET_SDKCONFIG and for HEAPVET_PORT.
function(_heapvet_add_installed_library)
  if(NOT TARGET heapvet::heapvet)
    # Where /share or /lib is a link into /usr, ".." means something only after following it.
    file(REAL_PATH "${CMAKE_CURRENT_FUNCTION_LIST_DIR}" here)
    cmake_path(SET library NORMALIZE "${here}/../../heapvet/library")
    add_subdirectory("${library}" "${CMAKE_BINARY_DIR}/_deps/heapvet-build" EXCLUDE_FROM_ALL)
    foreach(setting HEAPVET_SDKCONFIG HEAPVET_PORT)
      set_property(GLOBAL PROPERTY FIRST_${setting} "${${setting}}")
    endforeach()
    return()
  endif()

  foreach(setting HEAPVET_SDKCONFIG HEAPVET_PORT)
    get_property(first GLOBAL PROPERTY FIRST_${setting})
    if(NOT "${${setting}}" STREQUAL "" AND NOT "${${setting}}" STREQUAL "${first}")
      message(FATAL_ERROR "heapvet::heapvet was made before ${setting} became \"${${setting}}\". "
        "Set it before the first find_package, or make a second library with heapvet_add_library.")
    endif()
  endforeach()
endfunction()

_heapvet_add_installed_library()
