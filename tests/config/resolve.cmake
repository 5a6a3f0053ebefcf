# cmake -DFOLDER=path [-DPORT=name] [-DOPTIONS=list] -P resolve.cmake
# Takes each FOLDER/*.cfg through the checks of heapvet_add_library, into FOLDER/*.cfg.out.
cmake_minimum_required(VERSION 3.22)
cmake_path(SET root NORMALIZE "${CMAKE_CURRENT_LIST_DIR}/../..")
include("${root}/cmake/Library.cmake")
if(NOT DEFINED PORT)
  set(PORT posix)
endif()

file(GLOB files "${FOLDER}/*.cfg")
foreach(file IN LISTS files)
  heapvet_resolve_options(PORT ${PORT} SDKCONFIG "${file}" OPTIONS ${OPTIONS} FOLDER "${file}.out")
  if(PORT STREQUAL "posix")
    _heapvet_read_port(${PORT})
  endif()
  heapvet_runtime_sources(sources)
endforeach()
