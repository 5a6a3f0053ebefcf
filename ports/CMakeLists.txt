if(CMAKE_SYSTEM_NAME STREQUAL "Linux" AND CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64"
   AND CMAKE_SIZEOF_VOID_P EQUAL 8)
  add_subdirectory(posix/preload)
elseif(NOT CMAKE_CROSSCOMPILING)
  message(STATUS "heapvet run needs x86-64 Linux, so its library is not built")
endif()
