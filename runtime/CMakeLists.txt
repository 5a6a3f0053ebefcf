# The allocator and its aids are templates over a configuration and a port.
add_library(heapvet_runtime INTERFACE)
target_include_directories(heapvet_runtime INTERFACE ${PROJECT_SOURCE_DIR})
target_compile_features(heapvet_runtime INTERFACE cxx_std_20)
