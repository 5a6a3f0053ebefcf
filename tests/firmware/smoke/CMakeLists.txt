cmake_minimum_required(VERSION 3.22)
project(heapvet_smoke_test LANGUAGES CXX)

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)

cmake_path(SET root NORMALIZE ${PROJECT_SOURCE_DIR}/../../..)
include(${root}/cmake/Warnings.cmake)

# The runtime and its port alone, so that what they need from elsewhere can be listed.
add_library(heaps STATIC heaps.cpp)
target_include_directories(heaps PUBLIC ${root})
heapvet_enable_warnings(heaps)

add_executable(smoke_test smoke_test.cpp)
set_target_properties(smoke_test PROPERTIES SUFFIX .elf)
target_link_libraries(smoke_test PRIVATE heaps)
heapvet_enable_warnings(smoke_test)
# The memory of QEMU's `virt` machine. The semihosting start-up code turns a trap into an exit.
target_link_options(smoke_test PRIVATE --oslib=semihost --crt0=semihost
  LINKER:--defsym=__flash=0x80000000,--defsym=__flash_size=0x200000
  LINKER:--defsym=__ram=0x80200000,--defsym=__ram_size=0x200000,--defsym=__stack_size=0x4000)
