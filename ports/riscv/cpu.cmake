# What every port to RV32 needs, with or without an operating system.
if(CONFIG_ESP_SYSTEM_USE_FRAME_POINTER)
  list(APPEND port_public_options -fno-omit-frame-pointer)
endif()
list(APPEND port_optional_sources ports/bare-metal/watchpoints.cpp ports/riscv/trap.cpp)
# The heap's state then lies within one instruction of the global pointer.
list(APPEND port_compile_options -msmall-data-limit=512)

# Debian's compiler has no C++ headers. The header-only parts of ARM's suit any 32-bit target.
execute_process(COMMAND ${CMAKE_CXX_COMPILER} -print-file-name=libstdc++.a
  OUTPUT_VARIABLE cxx_library OUTPUT_STRIP_TRAILING_WHITESPACE)
file(GLOB cxx_headers /usr/lib/arm-none-eabi/include/c++/*)
if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU" AND NOT IS_ABSOLUTE "${cxx_library}" AND cxx_headers
   AND NOT CMAKE_CXX_FLAGS MATCHES "/c\\+\\+/")
  list(SORT cxx_headers COMPARE NATURAL)
  list(GET cxx_headers -1 cxx_headers)
  list(APPEND port_compile_options -isystem${cxx_headers} -isystem${cxx_headers}/arm-none-eabi)
endif()
