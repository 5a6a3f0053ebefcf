# Builds weather_station.c, which the test copies here with its sdkconfig.
cmake_minimum_required(VERSION 3.22)
project(consumer C)

set(HEAPVET_SDKCONFIG sdkconfig)
if(DEFINED URL)
  include(FetchContent)
  FetchContent_Declare(heapvet GIT_REPOSITORY ${URL} GIT_TAG main)
  FetchContent_MakeAvailable(heapvet)
else()
  find_package(heapvet ${WANTED_VERSION} REQUIRED)
  # As another part of a project might.
  if(DEFINED SECOND_SDKCONFIG)
    set(HEAPVET_SDKCONFIG ${SECOND_SDKCONFIG})
  endif()
  find_package(heapvet REQUIRED)
endif()
# Only to save time.
set_target_properties(heapvet PROPERTIES UNITY_BUILD ON)

add_executable(app weather_station.c)
target_compile_options(app PRIVATE -O2 -g)
target_link_libraries(app PRIVATE heapvet::heapvet)

if(CMAKE_CROSSCOMPILING)
  cmake_path(REPLACE_FILENAME CMAKE_TOOLCHAIN_FILE qemu.cmake OUTPUT_VARIABLE board_file)
  include(${board_file})
  heapvet_qemu_link_options(board cortex-m3)
  target_link_options(app PRIVATE ${board})
endif()
