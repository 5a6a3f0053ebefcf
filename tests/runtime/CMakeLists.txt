set(sources
  harness/heap_test.cpp harness/scene.cpp harness/variants.cpp
  allocation_test.cpp damage_test.cpp faults_test.cpp parts_test.cpp random_test.cpp)

# Only this source holds the runtime's code.
set_source_files_properties(harness/variants.cpp PROPERTIES COMPILE_OPTIONS -O2)
# A sweep runs this some hundred thousand times.
set_source_files_properties(harness/scene.cpp PROPERTIES COMPILE_OPTIONS -O1)

heapvet_add_test(runtime_test SOURCES ${sources} LIBRARIES heapvet_runtime)

# The chips have 32-bit words. Not every x86-64 kernel runs 32-bit programs, but QEMU always does.
if(CMAKE_SYSTEM_PROCESSOR STREQUAL "x86_64")
  find_program(HEAPVET_QEMU_I386 qemu-i386 REQUIRED)
  find_path(HEAPVET_GTEST_SOURCE_DIR src/gtest-all.cc PATHS /usr/src/googletest/googletest REQUIRED)

  # GoogleTest with its main(). Whatever links it is a 32-bit program.
  add_library(heapvet_gtest32 STATIC
    ${HEAPVET_GTEST_SOURCE_DIR}/src/gtest-all.cc ${HEAPVET_GTEST_SOURCE_DIR}/src/gtest_main.cc)
  target_include_directories(heapvet_gtest32 SYSTEM
    PUBLIC ${HEAPVET_GTEST_SOURCE_DIR}/include PRIVATE ${HEAPVET_GTEST_SOURCE_DIR})
  target_compile_options(heapvet_gtest32 PUBLIC -m32 PRIVATE -O0 -g0)
  target_link_options(heapvet_gtest32 INTERFACE -m32)

  add_executable(runtime_test32 ${sources})
  target_link_libraries(runtime_test32 PRIVATE heapvet_runtime heapvet_gtest32)
  target_compile_options(runtime_test32 PRIVATE -O0)
  heapvet_enable_warnings(runtime_test32)
  add_test(NAME Runtime.PassesAt32Bits
    COMMAND ${HEAPVET_QEMU_I386} $<TARGET_FILE:runtime_test32> --gtest_brief=1)
  set_tests_properties(Runtime.PassesAt32Bits PROPERTIES TIMEOUT 600)
endif()
