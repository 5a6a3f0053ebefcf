firmware_test(FreeRtosStandIn.Heap4 freertos_heap_4)
firmware_test(FreeRtosStandIn.Heap5 freertos_heap_5)

# The port for the kernel's POSIX simulator.
include(${CMAKE_CURRENT_LIST_DIR}/library.cmake)
add_executable(freertos_heap_4 ${here}/heap_4_test.cpp ${harness})
target_include_directories(freertos_heap_4 PRIVATE ${PROJECT_SOURCE_DIR})
target_compile_options(freertos_heap_4 PRIVATE -O0)
target_link_options(freertos_heap_4 PRIVATE -no-pie)
target_link_libraries(freertos_heap_4 PRIVATE heap_freertos)
heapvet_enable_warnings(freertos_heap_4)
add_test(NAME Firmware.FreeRtosStandIn.Heap4.posix COMMAND freertos_heap_4)

# A configuration that the port cannot serve stops the build with its cause.
function(freertos_refusal name definition message)
  add_test(NAME Firmware.FreeRtosStandIn.Refuses${name}
    COMMAND ${CMAKE_CXX_COMPILER} -E -o /dev/null -x c++ -D${definition} -I${here}/stand_in
      -I${PROJECT_SOURCE_DIR}/ports/freertos/hooks
      ${PROJECT_SOURCE_DIR}/ports/freertos/kernel.hpp)
  set_tests_properties(Firmware.FreeRtosStandIn.Refuses${name}
    PROPERTIES PASS_REGULAR_EXPRESSION "error[^\n]*${message}")
endfunction()
freertos_refusal(MissingHooks STAND_IN_WITHOUT_HOOKS "at the end of FreeRTOSConfig.h")
freertos_refusal(TakenTraceMacro traceTASK_DELETE "is taken")
freertos_refusal(NoStackEnd configRECORD_STACK_HIGH_ADDRESS=0 "configRECORD_STACK_HIGH_ADDRESS")
freertos_refusal(TwoCores configNUMBER_OF_CORES=2 "one core only")
