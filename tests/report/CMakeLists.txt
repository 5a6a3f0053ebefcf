# End-to-end tests of `heapvet report`, `heapvet diff` and `heapvet monitor`.

find_package(nlohmann_json REQUIRED)
find_program(HEAPVET_GCC_RV32 riscv64-unknown-elf-gcc REQUIRED)
find_program(HEAPVET_QEMU_RV32 qemu-system-riscv32 REQUIRED)

heapvet_add_test(report_test
  SOURCES gate_test.cpp harness.cpp monitor_test.cpp report_test.cpp stored_test.cpp
  LIBRARIES run_harness nlohmann_json::nlohmann_json)
target_compile_definitions(report_test PRIVATE FIRMWARE_DIR="${CMAKE_CURRENT_BINARY_DIR}"
  C_COMPILER="${CMAKE_C_COMPILER}")
add_dependencies(report_test heapvet_tool heapvet_preload)
foreach(name error_paths leaks limits long_running mismatched_free overflow signals use_after_free)
  add_dependencies(report_test watched_${name}_O2)
endforeach()

# add_firmware(NAME FLAG...) builds NAME.elf for RV32, and keeps what it prints as NAME.log.
function(add_firmware name)
  set(folder ${CMAKE_CURRENT_SOURCE_DIR}/firmware)
  add_custom_command(OUTPUT ${name}.elf ${name}.log
    COMMAND ${HEAPVET_GCC_RV32} -march=rv32imac -mabi=ilp32 -misa-spec=2.2 -ffreestanding -nostdlib
            -fno-optimize-sibling-calls ${ARGN} -T ${folder}/link.ld ${folder}/start.S
            ${folder}/sensor.c -lgcc -o ${name}.elf
    COMMAND timeout --foreground 60 ${HEAPVET_QEMU_RV32} -M virt -bios none -nic none -display none
            -monitor none -serial file:${name}.log -kernel ${name}.elf
    DEPENDS ${folder}/link.ld ${folder}/start.S ${folder}/sensor.c
    VERBATIM)
  target_sources(report_test PRIVATE ${name}.elf ${name}.log)
endfunction()

add_firmware(optimized -O2 -g)
add_firmware(unoptimized -O0 -g)
add_firmware(eh_frame -O2 -g -fasynchronous-unwind-tables)
add_firmware(save_restore -Os -g -msave-restore)
add_firmware(no_dwarf -O2 -fasynchronous-unwind-tables)

# Never built: it gives the firmware's source the compile command that clang-tidy needs.
add_library(report_firmware_sources OBJECT EXCLUDE_FROM_ALL firmware/sensor.c)
