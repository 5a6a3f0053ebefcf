# A firmware project of its own, as yours would be. scripts/demo builds and boots it:
#
#   cmake -S examples/firmware -B build/rv32 --toolchain $PWD/cmake/toolchains/rv32.cmake
cmake_minimum_required(VERSION 3.22)
project(weather_station LANGUAGES C)

set(heapvet_root ${PROJECT_SOURCE_DIR}/../..)
set(HEAPVET_SDKCONFIG ${PROJECT_SOURCE_DIR}/sdkconfig)
add_subdirectory(${heapvet_root} heapvet)

add_executable(weather_station.elf weather_station.c)
target_compile_options(weather_station.elf PRIVATE -O2 -g)
target_link_libraries(weather_station.elf PRIVATE heapvet::heapvet)

# Your board's linker script and start-up code would go here.
include(${heapvet_root}/cmake/toolchains/qemu.cmake)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "^riscv")
  heapvet_qemu_link_options(board rv32)
else()
  heapvet_qemu_link_options(board cortex-m3)
endif()
target_link_options(weather_station.elf PRIVATE ${board})
