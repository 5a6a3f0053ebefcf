include(library.cmake)
add_firmware(freertos_heap_4 heap_freertos heap_4_test.cpp ${harness})
add_firmware(freertos_heap_5 heap_freertos heap_5_test.c ${harness})
