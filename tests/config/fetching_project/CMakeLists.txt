cmake_minimum_required(VERSION 3.22)
project(fetching_project C CXX)

# The project's own standard is older than the library's.
set(CMAKE_CXX_STANDARD 11)
set(HEAPVET_SDKCONFIG sdkconfig)
include(FetchContent)
FetchContent_Declare(heapvet SOURCE_DIR ${HEAPVET_SOURCE})
FetchContent_MakeAvailable(heapvet)
# Only to save time.
set_target_properties(heapvet PROPERTIES UNITY_BUILD ON)

add_executable(app app.cpp)
target_link_libraries(app PRIVATE heapvet::heapvet)
