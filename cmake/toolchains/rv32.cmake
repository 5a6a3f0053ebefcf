# Bare-metal RV32IMAC with picolibc, as Debian and Ubuntu package it. Like the ESP32-C3 and C6, it
# has no instruction that counts zeros.
set(CMAKE_SYSTEM_NAME Generic)
set(CMAKE_SYSTEM_PROCESSOR riscv32)
set(CMAKE_C_COMPILER riscv64-unknown-elf-gcc)
# The g++ driver would link a libstdc++ that this compiler does not have.
set(CMAKE_CXX_COMPILER riscv64-unknown-elf-gcc)
set(CMAKE_TRY_COMPILE_TARGET_TYPE STATIC_LIBRARY)

# Naming zicsr in -march would select the 64-bit libraries; the older ISA manual implies it.
set(CMAKE_C_FLAGS_INIT "-march=rv32imac -mabi=ilp32 -misa-spec=2.2 --specs=picolibc.specs")
set(CMAKE_CXX_FLAGS_INIT "${CMAKE_C_FLAGS_INIT} -fno-exceptions -fno-rtti")

# Nor does it have C++ headers. The header-only parts of ARM's suit any 32-bit target.
file(GLOB heapvet_cxx_headers /usr/lib/arm-none-eabi/include/c++/*)
if(NOT heapvet_cxx_headers)
  message(FATAL_ERROR "There are no C++ headers for RV32: install libstdc++-arm-none-eabi-dev")
endif()
list(SORT heapvet_cxx_headers COMPARE NATURAL)
list(GET heapvet_cxx_headers -1 heapvet_cxx_headers)
string(APPEND CMAKE_CXX_FLAGS_INIT
  " -isystem ${heapvet_cxx_headers} -isystem ${heapvet_cxx_headers}/arm-none-eabi")
