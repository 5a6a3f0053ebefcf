# Fails if LIBRARY needs code run at start-up or exit, or any symbol but memset and memcpy.
#
#   cmake -DOBJDUMP=PROGRAM -DLIBRARY=FILE -P check_freestanding.cmake
execute_process(COMMAND ${OBJDUMP} --section-headers --syms ${LIBRARY}
  OUTPUT_VARIABLE listing COMMAND_ERROR_IS_FATAL ANY)

if(NOT listing MATCHES "Investigator")
  message(FATAL_ERROR "${LIBRARY} does not hold the runtime")
endif()

if(listing MATCHES "\\.(preinit_array|init_array|fini_array|ctors|dtors)")
  message(FATAL_ERROR "The runtime has a static constructor or destructor: ${CMAKE_MATCH_0}")
endif()

string(REGEX MATCHALL "\\*UND\\*[^\n]*" needed "${listing}")
list(TRANSFORM needed REPLACE ".* " "")
list(REMOVE_ITEM needed memset memcpy)
if(needed)
  message(FATAL_ERROR "The runtime needs library symbols: ${needed}")
endif()
