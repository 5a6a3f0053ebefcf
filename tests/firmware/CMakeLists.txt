include(ExternalProject)

find_program(HEAPVET_QEMU_RV32 qemu-system-riscv32 REQUIRED)
find_program(HEAPVET_OBJDUMP_RV32 riscv64-unknown-elf-objdump REQUIRED)

# scripts/lint looks for the compile database here.
set(rv32_dir ${CMAKE_CURRENT_BINARY_DIR}/rv32)

ExternalProject_Add(firmware_rv32
  SOURCE_DIR ${CMAKE_CURRENT_SOURCE_DIR}/smoke
  BINARY_DIR ${rv32_dir}
  CMAKE_ARGS
    --log-level=WARNING
    -DCMAKE_TOOLCHAIN_FILE=${PROJECT_SOURCE_DIR}/cmake/toolchains/rv32.cmake
    -DCMAKE_BUILD_TYPE=MinSizeRel
    -DCMAKE_EXPORT_COMPILE_COMMANDS=ON
    -DHEAPVET_WARNINGS_AS_ERRORS=${HEAPVET_WARNINGS_AS_ERRORS}
  BUILD_ALWAYS ON
  INSTALL_COMMAND "")

add_test(NAME Firmware.SmokeTestPassesOnRv32
  COMMAND ${HEAPVET_QEMU_RV32} -M virt -bios none -nic none -display none -monitor none -serial none
          -semihosting -kernel ${rv32_dir}/smoke_test.elf)
add_test(NAME Firmware.RuntimeIsFreestanding
  COMMAND ${CMAKE_COMMAND} -DOBJDUMP=${HEAPVET_OBJDUMP_RV32} -DLIBRARY=${rv32_dir}/libheaps.a
          -P ${CMAKE_CURRENT_SOURCE_DIR}/check_freestanding.cmake)
set_tests_properties(Firmware.SmokeTestPassesOnRv32 Firmware.RuntimeIsFreestanding
  PROPERTIES TIMEOUT 120)
