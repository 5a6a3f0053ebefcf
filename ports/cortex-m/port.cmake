# Cortex-M with no operating system.
include(${CMAKE_CURRENT_LIST_DIR}/cpu.cmake)
include(${CMAKE_CURRENT_LIST_DIR}/../bare-metal/system.cmake)
